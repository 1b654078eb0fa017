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
  /// For a section, the coordinate of its plane along the last axis. Without it, the face that is
  /// nearest to the viewer is shown.
  std::optional<double> plane{};
};

/// Paints the cells or faces of all ranks into a Picture.
class Canvas {
public:
  /// The picture holds the whole `box`.
  Canvas(const Camera &camera, const std::pair<Point, Point> &box, int dimension, int longest_side);

  /// The size in pixels of a box around a cell; zero if it lies off the plane.
  double size_in_pixels(const std::pair<Point, Point> &box, bool is_curved) const;
  /// Paints one lane of cells or faces, from its values at the points of QuadratureRule::lattice().
  void paint(const Geometry &points, const Pack<> *values, unsigned lane, int intervals,
             std::uint32_t cell);
  /// Merges what all ranks have painted, and gives each the whole picture. Collective.
  Picture finish();

private:
  /// What is interpolated over a triangle: two coordinates in pixels, and then these.
  enum SampleEntry : std::uint8_t { height_entry = 2, value_entry, brightness_entry };
  using Sample = std::array<double, 5>;

  /// A segment is painted as a strip, and a tetrahedron as its section with the plane.
  void paint_simplex(int dimension, const std::array<Sample, 4> &corners, std::uint32_t cell);
  void paint_triangle(const Sample &a, const Sample &b, const Sample &c, std::uint32_t cell);

  Camera camera_;
  int dimension_;
  /// A sample's coordinates are those along the camera's axes, less `origin_`, times `scales_`.
  Point origin_{}, scales_{1, 1, 1};
  Picture picture_;
  /// For each pixel, what a triangle has to exceed to paint it: its height, or how well the pixel
  /// lies in it.
  std::vector<double> priorities_;
  std::vector<Sample> samples_;
};

} // namespace saltus
