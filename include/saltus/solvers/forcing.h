#pragma once

#include <saltus/solvers/stopping_rule.h>

namespace saltus {

/// By how much a linear solve has to reduce its residual: no more than the StoppingRule needs, nor
/// than the nonlinearity lets Newton's step gain. In a run in time, each step is much like the one
/// before, so it learns both from the last solves.
class Forcing {
public:
  /// Without experience.
  static double cautious(const StoppingRule &rule, bool has_obstacle);
  /// For an iterate with the given norm of its residual; `is_first` in its solve.
  double from_experience(double residual, const StoppingRule &rule, bool is_first) const;
  /// For the one solve of a linear problem. Zero without experience.
  double for_linear(double residual, const StoppingRule &rule) const;

  /// From the first iteration of a solve.
  void learn(const StoppingRule::Iteration &iteration);

private:
  /// The next residual is about this times the square of the last. Zero if unknown.
  double curvature_ = 0;
  /// The correction over the residual, in the first iteration of the last solve.
  double first_response_ = 0;
};

} // namespace saltus
