#pragma once

#include <saltus/base/vector.h>

#include <deque>
#include <optional>

namespace saltus {

/// Guesses the next solution from more of the last ones than a stepper keeps. Collective.
class Predictor {
public:
  /// The last time again changes nothing, and an earlier one starts anew.
  void add(double t, const Vector &u);
  void clear() { differences_.clear(); }

  /// Newton's interpolating series at `t`, as far as its terms shrink. Nothing unless that is
  /// beyond the parabola, which steppers have themselves.
  std::optional<Vector> at(double t) const;

private:
  struct Difference {
    /// The k-th divided difference of the newest solutions, and the k-th newest time.
    Vector values;
    double size, time;
  };
  std::deque<Difference> differences_;
};

} // namespace saltus
