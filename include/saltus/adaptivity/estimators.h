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
///
/// Below, a cell has the diameter h and the degree p, R is its strong residual, [q] the jump of the
/// normal flux at a face, and [u] that of the solution. With A the mean of the diffusion's
/// diagonal, c the capacity, F the convective flux, f the source and T the duration of the run,
///
///     B(w) = |df/du| + c / T + w (|dF/du| + |df/d grad u|)
///
/// is how strongly the terms beside diffusion act on an error of the wave number w. Near a point
/// source, the indicators in space are weighted by a power of the distance from it.
class Estimators {
public:
  /// `form` must outlive this, and its data must not be averaged.
  explicit Estimators(const WeakForm &form);

  /// The estimate in the energy norm. With  w = pi p / h,  and S the cell's mean of  A w^2 + B(w),
  ///
  ///     eta^2 = sum over the cells of  |R|^2 / S
  ///           + sum over the faces of  |[q]|^2 / (S / w) + (A p^2 / h_F + D) |[u]|^2,
  ///
  /// in L2 norms. A face has the length scale h_F and the dissipation D of its convective flux. It
  /// takes the greater S / w of its cells, and they share its term equally.
  Estimate energy(const DiscreteProblem &problem, const State &state) const;
  /// The residuals in the maximum norm. With S the cell's mean of  max(A / h^2, B(1 / h) / 10),
  ///
  ///     cell = |R| / S,     flux_jump = |[q]| / (S h),     jump = |[u]|,
  ///
  /// which for A = 1 are Boman's. The data in R are averaged over the step by Simpson's rule. For
  /// linear elements R holds the time derivative only if the mesh was `coarsened` for this step.
  MaxNormResiduals max_norm(const DiscreteProblem &problem, const State &state,
                            bool coarsened) const;
  /// The energy norm of a function that changes by 1 across the domain.
  static double energy_of_unit_change(const DiscreteProblem &problem, const State &state);

  /// The distance of `state.u` from the initial value, in either estimator's norm.
  Estimate initial_error(const DiscreteProblem &problem, const State &state,
                         bool energy_norm) const;

private:
  /// The integrands in the cells of each material, and on each kind of face.
  FormulaTable<int> energy_cells_, max_norm_cells_, initial_cells_;
  FormulaTable<WeakForm::FaceKind> faces_;
};

} // namespace saltus
