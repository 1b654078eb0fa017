#pragma once

#include <saltus/operators/discrete_problem.h>

/// Steady problems that fix no level of u, such as those with Neumann data alone. They get the
/// solution with the wanted mean, if their data are compatible. All is collective.
namespace saltus {

/// The integral of each basis function of the problem's unknowns.
Vector basis_integrals(const DiscreteProblem &problem);

/// The mean over the domain that u is to have: that of the problem's `mean_value`.
double wanted_mean(const DiscreteProblem &problem, double t);

/// Adds  pin (pin . (u - wanted))  to a residual, where `pin` is a multiple of basis_integrals().
/// If the sum of the equations is fixed by the data, first takes that sum out, as a uniform source.
void add_pin(const DiscreteProblem &problem, const Vector &pin, double wanted, const Vector &u,
             Vector &residual);

/// After the pinned solve: makes the mean the wanted one. Warns of what was taken out, and throws
/// InputError if the equations are left with more imbalance than discretization explains.
void settle_floating(const DiscreteProblem &problem, State state, double wanted, Vector &u);

} // namespace saltus
