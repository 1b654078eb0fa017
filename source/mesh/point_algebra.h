#pragma once

#include <saltus/base/point.h>

#include <array>
#include <cmath>

namespace saltus {

inline double euclidean_length(const Point &x) {
  return std::sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
}

/// a . (b x c): the signed volume that three edges span.
inline double triple_product(const std::array<Point, 3> &edges) {
  double volume = 0;
  for (int d = 0; d < 3; ++d)
    volume += edges[0][d] * (edges[1][(d + 1) % 3] * edges[2][(d + 2) % 3] -
                             edges[1][(d + 2) % 3] * edges[2][(d + 1) % 3]);
  return volume;
}

} // namespace saltus
