#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// An estimate of the error, and where it arises.
struct Estimate {
  double total = 0;
  /// For each owned cell. Those of the energy estimate add up in squares; of the others, the
  /// largest counts.
  std::vector<double> cells;
};

/// Adds `factor` times an estimate to a sum, which may be empty: in squares, or by the maximum.
void add_estimate(Estimate &sum, double factor, const Estimate &part, bool in_squares);

/// The residuals of Boman's Theorem 5.1 over one step, each in the maximum norm.
struct MaxNormResiduals {
  /// |U_n - U_(n-1)|
  double change = 0;
  /// k |variation of (penalty term - f) over the step|
  double variation = 0;
  /// h |[dU/dn]|
  Estimate flux_jump;
  /// h^2 |cell residual|
  Estimate cell;
  /// |[U]|
  Estimate jump;

  double in_time() const { return change + variation; }
  double in_space() const { return flux_jump.total + cell.total + jump.total; }
};

/// Residual estimators for the whole equation. They use nothing of the form, so they serve every
/// form. A state's `previous` is the solution a `step` earlier. All is collective.
class Estimators {
public:
  /// `form` must outlive this, and its data must not be averaged.
  explicit Estimators(const WeakForm &form);

  Estimate energy(const DiscreteProblem &problem, const State &state) const;
  /// With `coarsened`, the cell residual of linear elements holds the time derivative too.
  MaxNormResiduals max_norm(const DiscreteProblem &problem, const State &state,
                            bool coarsened) const;
  /// The energy norm of a function that changes by 1 across the domain.
  static double energy_of_unit_change(const DiscreteProblem &problem, const State &state);

  /// The distance of `state.u` from the initial value, in either estimator's norm.
  Estimate initial_error(const DiscreteProblem &problem, const State &state,
                         bool energy_norm) const;

private:
  FormulaTable<int> energy_cells_, max_norm_cells_, initial_cells_;
  FormulaTable<WeakForm::FaceKind> faces_;
};

/// For each owned cell, the size of the solution's part of the highest degree over that of the next
/// lower: small where it is smooth. Zero for degree 1.
std::vector<double> spectral_decay(const Space &space, const Vector &u);

} // namespace saltus
