#pragma once

#include <saltus/base/vector.h>

#include <limits>

namespace saltus {

/// When Newton's method has found the solution.
///
/// With d the largest entry of the last correction, and theta the factor by which corrections and
/// residuals fall, the error left is about  d min(theta / (1 - theta), 1).  It must be below the
/// tolerance times the solution's variation, or below the rounding of its level. So neither one
/// stiff equation nor a large level can end the iteration early.
class StoppingRule {
public:
  enum class Verdict {
    go_on,
    converged,
    /// The corrections have stopped falling while they still matter.
    stalled
  };

  /// What one iteration did.
  struct Iteration {
    /// The largest entry of Newton's correction.
    double correction;
    /// The norm of the residual, before and after.
    double residual_before, residual_after;
    /// The reduction that the linear solve was asked for.
    double linear_tolerance;
    /// Whether the Jacobian is about the same after the step. If not, a small correction may only
    /// mean a steep law, and the residual has to be small too.
    bool mild;
  };

  /// `previous` is the solution a time step earlier, if any. With `residual_has_floor`, rounding in
  /// stiff equations keeps the residual from falling, and only corrections count.
  StoppingRule(double tolerance, const Vector &first_guess, const Vector *previous,
               bool residual_has_floor);

  /// Takes the scales from an iterate. Collective.
  void measure(const Vector &u);
  /// The spread of the values, in space and over the step.
  double variation() const { return variation_; }
  /// The error that is small enough.
  double target() const;
  /// An estimate of the next correction, or infinity.
  double expected_correction() const { return expected_; }

  Verdict judge(const Iteration &iteration);
  /// The equations have changed, so the iterations so far say nothing about the next.
  void restart();

private:
  static constexpr double unknown = std::numeric_limits<double>::infinity();

  double tolerance_;
  const Vector *previous_;
  bool residual_has_floor_;
  double first_level_ = 0;
  double level_ = 0, variation_ = 0, scale_ = 0;
  double last_correction_ = unknown, expected_ = unknown;
  double first_residual_ = 0;
  bool all_mild_ = true;
  /// Iterations in a row.
  int small_ones_ = 0, stagnant_ones_ = 0;
};

/// Says, once in a run, that corrections have stalled at this size.
void warn_of_rounding(double correction, double variation);

} // namespace saltus
