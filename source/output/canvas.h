#pragma once

#include <saltus/base/point.h>
#include <saltus/output/picture.h>
#include <saltus/space/geometry.h>

#include <array>
#include <vector>

namespace saltus {

/// A parallel projection: the unit vectors to the right, up, and towards the viewer.
struct Camera {
  std::array<Point, 3> axes;
  /// The place along the last of them of the plane that is shown. Without, the nearest face is.
  std::optional<double> plane{};
};

/// Paints the cells or faces of all ranks into a Picture.
class Canvas {
public:
  /// The picture holds the whole `box`.
  Canvas(const Camera &camera, const std::pair<Point, Point> &box, int dimension, int longest_side);

  /// The size in pixels of a box around a cell; zero if it lies off the plane.
  double pixels_of(const std::pair<Point, Point> &box, bool is_curved) const;
  /// Paints one lane of cells or faces, from its values at the points of Rule::lattice().
  void paint(const Geometry &points, const Pack<> *values, unsigned lane, int intervals,
             std::uint32_t cell);
  /// Collective.
  Picture finish();

private:
  /// A place in pixels, its height above the plane, the value there and the brightness.
  using Sample = std::array<double, 5>;

  void simplex(int dimension, const std::array<Sample, 4> &corners, std::uint32_t cell);
  void triangle(const Sample &a, const Sample &b, const Sample &c, std::uint32_t cell);

  Camera camera_;
  int dimension_;
  Point origin_{}, scales_{1, 1, 1};
  Picture picture_;
  /// For each pixel, what a triangle has to exceed to paint it: its height, or how well the pixel
  /// lies in it.
  std::vector<double> claims_;
  std::vector<Sample> samples_;
};

} // namespace saltus
