#pragma once

#include <saltus/expression/interval.h>

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace saltus {

class Space;
class Vector;

/// A function and its mesh, sampled at a size that does not grow with the problem.
struct Picture {
  /// In pixels. A picture in 1D is one row.
  std::size_t width = 0;
  std::size_t height = 0;
  /// Says what is shown.
  std::string caption;
  /// The coordinates of the left and right edges.
  Interval horizontal_extent;
  /// The function at each pixel, row by row from the bottom; NaN outside the domain.
  std::vector<double> values;
  /// For each pixel, the global index of its cell plus one; zero outside the domain.
  std::vector<std::uint32_t> cells;
  /// For each pixel of a lit surface, up to 255. Empty for a plane picture.
  std::vector<std::uint8_t> brightness;
  /// The range of the whole function, also where the picture does not show it.
  Interval range;

  /// The bytes of a PNG file, with the lines of the mesh where its cells are large enough to see.
  /// The colour map spans `scale`.
  std::string png(const Interval &scale) const;
};

/// One picture in 1D and 2D. In 3D, a slice through the value that is farthest from the mean, and
/// then the surface from two opposite sides. Collective.
std::vector<Picture> render_pictures(const Space &space, const Vector &function,
                                     int longest_side = 640);

/// Red, green and blue for a value from 0 to 1, on a scale that brightens steadily.
std::array<std::uint8_t, 3> colour_map(double value);

} // namespace saltus
