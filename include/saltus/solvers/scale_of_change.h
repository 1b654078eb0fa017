#pragma once

#include <saltus/expression/interval.h>

#include <algorithm>

namespace saltus {

/// The size against which changes of a field with these values count, where fields of different
/// units are compared: the variation of the values.
inline double scale_of_change(const Interval &values) {
  // A field that is flat counts as varying by this share of its level.
  constexpr double least_variation = 1e-4;
  return std::max(values.width(), least_variation * values.magnitude());
}

} // namespace saltus
