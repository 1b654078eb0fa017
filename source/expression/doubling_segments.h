#pragma once

#include <saltus/expression/interval.h>

#include <cmath>

namespace saltus::formula {

/// Cuts the axis of u into segments that double in length away from an origin, so that tables can
/// grow as far as they are asked, and be the same whatever was asked first.
class DoublingSegments {
public:
  /// `values` are typical ones of u; they set the length of the first segments.
  DoublingSegments(double origin, const Interval &values);

  /// Segment 0 begins at the origin, and segment -1 ends there.
  Interval operator[](int segment) const { return {start(segment), start(segment + 1)}; }
  /// The segment that holds u, for which covers() must be true.
  int find(double u) const;
  /// Whether u is a number, and less than 2^60 first segments away.
  bool covers(double u) const { return std::abs(u - origin_) < 0x1p60 * length_; }

private:
  double start(int segment) const;

  double origin_, length_;
};

} // namespace saltus::formula
