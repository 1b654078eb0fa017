#pragma once

#include <saltus/operators/discrete_problem.h>
#include <saltus/operators/discretization_settings.h>
#include <saltus/solvers/solver_settings.h>

/// Solves with mass matrices, and the ways to bring a function into the space. All is collective.
namespace saltus {

/// The integrals of an expression in x, t and u against the basis of the space.
Vector moments(const DiscreteProblem &problem, const State &state, const Expression &function);
/// The integrals of the first of each material's formulas against the basis of the space.
Vector moments(const DiscreteProblem &problem, const State &state,
               const FormulaTable<int> &function);

/// Brings the problem's Initial value at time t into the space.
Vector project_initial_value(const DiscreteProblem &problem, double t, Projection kind,
                             const SolverSettings &settings);

/// dH/dt at `state.u`, where u_t is `derivative`, for a problem that carries its storage.
Vector storage_derivative(const DiscreteProblem &problem, State state, const Vector &derivative);

/// The u_t with which `state.u` satisfies the problem. Throws SolverFailure where the capacity
/// vanishes.
Vector time_derivative(const DiscreteProblem &problem, State state);

} // namespace saltus
