#pragma once

#include <saltus/base/vector.h>

#include <deque>
#include <optional>

namespace saltus {

/// A first guess for Newton's method: extrapolates in time from more solutions than a stepper
/// keeps. Collective.
class Predictor {
public:
  /// Adds the solution at time t. If t is the newest time, nothing changes; if it is earlier, all
  /// others are forgotten.
  void add(double t, const Vector &u);
  void clear() { differences_.clear(); }

  /// Newton's interpolating series at `t`, as far as its terms shrink. Nothing unless it has more
  /// terms than the parabola, which steppers have themselves.
  std::optional<Vector> at(double t) const;

private:
  /// Entry k of the divided differences of the newest solutions.
  struct Difference {
    Vector values;
    /// The l2 norm of `values`.
    double size;
    /// The time of the k-th newest solution.
    double time;
  };
  std::deque<Difference> differences_;
};

} // namespace saltus
