#pragma once

#include <saltus/solvers/stopping_rule.h>

namespace saltus {

/// The forcing term of an inexact Newton method: the factor by which a linear solve has to reduce
/// its residual. It asks no more than the StoppingRule needs, nor than the nonlinearity lets
/// Newton's step gain. In a run in time, each step is much like the one before, so it learns both
/// from the last solves.
class Forcing {
public:
  /// The term from the present solve alone.
  static double without_history(const StoppingRule &rule, bool has_obstacle);
  /// The term for an iterate whose residual has this norm, and which `is_first` in its solve or
  /// not.
  double from_history(double residual, const StoppingRule &rule, bool is_first) const;
  /// The term that lets one solve of a linear problem meet the rule. Zero before the first learn().
  double for_linear(double residual, const StoppingRule &rule) const;

  /// Takes the history from the first iteration of a solve.
  void learn(const StoppingRule::Iteration &iteration);

private:
  /// The next residual is about this times the square of the last. Zero if unknown.
  double quadratic_factor_ = 0;
  /// The correction over the residual, in the first iteration of the last solve.
  double correction_per_residual_ = 0;
};

} // namespace saltus
