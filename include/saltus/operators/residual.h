#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// The residual of the discrete problem, tested with the basis of the space. Returns whether no
/// coefficient had the wrong sign on this rank. Collective.
bool compute_residual(const DiscreteProblem &problem, const State &state, Vector &residual);

/// The flow through faces by the form's own numerical flux.
struct Balance {
  /// For each boundary, the integral of (A grad u - F).n: inflow is positive.
  std::vector<double> boundary_flux;
  /// The largest imbalance of a cell over the largest flow through a face. Of discontinuous forms.
  std::optional<double> conservation_defect;
};

Balance compute_balance(const DiscreteProblem &problem, const State &state);

} // namespace saltus
