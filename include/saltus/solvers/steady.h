#pragma once

#include <saltus/operators/discrete_system.h>
#include <saltus/operators/stabilization.h>
#include <saltus/solvers/solver_settings.h>

/// Finding the way to a steady solution. All is collective.
namespace saltus {

/// The constant from which a nonlinear problem with no Initial value starts: zero if that lies
/// among its boundary values and the equation does not vanish there; otherwise the middle of those
/// values or, if there are none, the level at which sources and boundary flows balance.
double first_guess(const DiscreteProblem &problem, double t);

/// Newton's method from u. If that fails, steps in a fictitious time, with steps that grow, lead
/// nearer to the solution first. Returns the stabilizations with which u solves the problem.
std::vector<Stabilization> solve_steady(const DiscreteSystem &system,
                                        const SolverSettings &settings,
                                        SolverStatistics &statistics, const States &states,
                                        Fields &u);

} // namespace saltus
