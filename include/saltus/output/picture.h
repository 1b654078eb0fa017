#pragma once

#include <saltus/base/point.h>

#include <cstdint>
#include <string>
#include <vector>

namespace saltus {

class Space;
class Vector;

/// A function and its mesh, sampled at a size that does not grow with the problem: a row of pixels
/// in 1D, the plane in 2D, and in 3D the slice through the middle across z.
struct Picture {
  std::size_t width = 0;
  std::size_t height = 0;
  Point lower{}, upper{};
  /// Row by row from the bottom; not a number outside the domain.
  std::vector<double> values;
  /// Tells the cells apart.
  std::vector<double> cells;
  double least = 0;
  double greatest = 0;

  /// With the lines of the mesh where its cells are large enough to see.
  std::string png() const;
};

/// Collective.
Picture take_picture(const Space &space, const Vector &function);

/// The colour for a value from 0 to 1, on a scale that brightens steadily.
std::array<std::uint8_t, 3> scale_colour(double value);

} // namespace saltus
