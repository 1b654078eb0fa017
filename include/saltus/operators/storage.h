#pragma once

#include <saltus/operators/discrete_problem.h>

/// The stored quantity as a function of the space, integrated as the time derivative's term
/// integrates it. Only then does it balance the flows exactly.
namespace saltus {

/// H, or c (u - Problem::reference_value()) if the problem carries no storage. In a steady problem
/// it is u.
Expression stored_quantity(const Problem &problem, int material);

/// Whether the time derivative's term is the derivative of stored_quantity(), up to
/// Material::storage_drift.
bool has_stored_quantity(const Problem &problem);

/// The function that has, in each cell, the moments of the first of a material's formulas.
/// Collective.
Vector project_density(const DiscreteProblem &problem, const State &state,
                       const FormulaTable<int> &formulas);

/// For each owned cell, the integral of the first of a material's formulas. Collective.
std::vector<double> cell_integrals(const DiscreteProblem &problem, const State &state,
                                   const FormulaTable<int> &formulas);
/// For each owned cell, the integral of a function of the space. Collective.
std::vector<double> cell_integrals(const DiscreteProblem &problem, const Vector &function);

/// The same formula for every material.
FormulaTable<int> in_all_materials(const Expression &formula);

/// Adds a number to the function in each owned cell.
void add_to_cells(const Space &space, const std::vector<double> &numbers, Vector &function);

/// The sum of the values of all ranks. Collective.
double total(std::span<const double> values);

} // namespace saltus
