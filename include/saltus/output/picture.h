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
  /// In 1D it is one row.
  std::size_t width = 0;
  std::size_t height = 0;
  /// Says what is shown.
  std::string caption;
  /// What the width spans.
  Interval across;
  /// Row by row from the bottom; not a number outside the domain.
  std::vector<double> values;
  /// Tells the cells apart.
  std::vector<std::uint32_t> cells;
  /// Of a surface: its brightness, up to 255.
  std::vector<std::uint8_t> light;
  /// Of the function, also where the picture does not show it.
  Interval range;

  /// With the lines of the mesh where its cells are large enough to see. The colours span `scale`.
  std::string png(const Interval &scale) const;
};

/// One picture in 1D and 2D. In 3D, a slice through the value that is farthest from the mean, and
/// then the surface from two opposite sides. Collective.
std::vector<Picture> take_pictures(const Space &space, const Vector &function,
                                   int longest_side = 640);

/// The colour for a value from 0 to 1, on a scale that brightens steadily.
std::array<std::uint8_t, 3> scale_colour(double value);

} // namespace saltus
