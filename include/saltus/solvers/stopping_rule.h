#pragma once

#include <saltus/base/vector.h>

#include <limits>

namespace saltus {

/// When Newton's method has found the solution of one field.
///
/// With d the largest entry of the last correction, and theta the factor by which corrections and
/// residuals fall, it has converged if
///
///     d min(theta / (1 - theta), 1)  <=  tolerance scale + 1e-14 level.
///
/// The left side estimates the error that is left. The level is max |u|, and the scale is the
/// variation max u - min u; in a time step that changes little, it is less. So neither one stiff
/// equation nor a large level can end the iteration early. Corrections that have stopped falling at
/// the size of rounding pass too. After any step that was not nearly linear, the residual has to
/// confirm the result.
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
    bool nearly_linear;
  };

  /// `previous` is the solution a time step earlier, if any. With `residual_has_floor`, rounding in
  /// stiff equations keeps the residual from falling, and only corrections count.
  StoppingRule(double tolerance, const Vector &first_guess, const Vector *previous,
               bool residual_has_floor);

  /// Takes the scales from an iterate. Collective.
  void take_scales(const Vector &u);
  /// The spread of the values, in space and over the step.
  double variation() const { return variation_; }
  /// The right side of the test above.
  double allowed_error() const;
  /// An estimate of the next correction, or infinity.
  double expected_correction() const { return expected_; }

  /// Records an iteration and tests it. Call take_scales() on its iterate first.
  Verdict judge(const Iteration &iteration);
  /// Forgets the corrections so far: the equations have changed, so they say nothing about the
  /// next.
  void restart();

private:
  static constexpr double unknown = std::numeric_limits<double>::infinity();

  /// theta, for an iteration whose correction and residual are these multiples of the last ones.
  double contraction(double correction_ratio, double residual_ratio, double linear_tolerance) const;
  /// The test above.
  bool error_is_small(double correction, double theta) const;
  /// Whether a correction could be rounding, magnified by the linear solve.
  bool is_noise(double correction) const;

  double tolerance_;
  const Vector *previous_;
  bool residual_has_floor_;
  double first_level_ = 0;
  double level_ = 0, variation_ = 0, scale_ = 0;
  double last_correction_ = unknown, expected_ = unknown;
  double first_residual_ = 0;
  bool all_nearly_linear_ = true;
  /// The iterations in a row whose error was small.
  int small_count_ = 0;
  /// Rises with each correction that hardly falls, and sinks with each that does.
  int stall_count_ = 0;
};

/// Says, once in a run, that corrections have stalled at this size.
void warn_of_rounding(double correction, double variation);

} // namespace saltus
