#pragma once

#include <saltus/expression/interval.h>

#include <algorithm>
#include <utility>

namespace saltus {

/// What a step's error is relative to: the variation of the solution over the domain and the run so
/// far, or its present magnitude if that is less. So a small change on a large level is followed,
/// and so is a decay.
struct ErrorScale {
  /// All values that the solution has had.
  Interval values;
  /// The scale is at least this.
  double least = 0;
  /// The scale as it was after the last Integrator::look_ahead().
  double at_last_look_ahead = 0;

  /// The scale for a step whose two ends have the values `present`.
  double of(const Interval &present) const {
    Interval all = values;
    all.include(present);
    return std::max(std::min(all.width(), present.magnitude()), least);
  }
};

/// Notices steps that keep failing and hardly advance.
class ProgressWatch {
public:
  /// Counts an attempt that starts at time t. Returns whether the run would, at the pace of the
  /// last thousand attempts, need far too many more while a good share of them fail.
  bool is_stuck(double t, double end, bool failed) {
    constexpr int window = 1000, tolerable_failures = 150;
    constexpr double hopeless_attempts = 2e5;
    start_ = attempts_ == 0 ? t : start_;
    failures_ += failed ? 1 : 0;
    if (++attempts_ < window)
      return false;
    attempts_ = 0;
    return std::exchange(failures_, 0) > tolerable_failures &&
           (end - t) * window > hopeless_attempts * (t - start_);
  }

private:
  /// The time at which the present window of attempts began.
  double start_ = 0;
  int attempts_ = 0, failures_ = 0;
};

} // namespace saltus
