#pragma once

#include <saltus/operators/assembly/matrix_builder.h>
#include <saltus/operators/discrete_problem.h>

/// Assembly on the space's View, by deal.II's FEValues and FEInterfaceValues.
namespace saltus {

/// What keeps deal.II from assembling the problem; empty if nothing does. The same on all ranks.
std::string assembly_objection(const DiscreteProblem &problem);
/// The part of assembly_objection() that the user's Quadrature degree causes.
std::string quadrature_objection(const Method &method, Shape shape);

/// Adds the derivative of the weak form's formulas, with `shift` added to the reaction. Collective.
void assemble_with_dealii(const DiscreteProblem &problem, const State &state, Purpose purpose,
                          double shift, MatrixBuilder &matrix);

/// Adds the terms of a DealIIForm's workers. `flows`, if given, also gets what flows out of each
/// face's first cell. Front cells and their faces have no such terms. Collective.
void add_worker_residuals(const DiscreteProblem &problem, const State &state, Vector &residual,
                          std::vector<double> *flows, bool only_boundary);
/// Adds the matrices of a DealIIForm's workers. Collective.
void add_worker_matrices(const DiscreteProblem &problem, const State &state, MatrixBuilder &matrix);

} // namespace saltus
