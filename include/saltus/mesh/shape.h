#pragma once

#include <saltus/base/assertions.h>
#include <saltus/base/point.h>

#include <array>
#include <cstdint>

namespace saltus {

/// Reference cells. Hypercubes are [0,1]^d with corners numbered x fastest, then y, then z.
/// Simplices have corner 0 at the origin and corner i at the i-th unit vector.
enum class Shape : std::uint8_t {
  point,
  interval,
  triangle,
  quadrilateral,
  tetrahedron,
  hexahedron
};

constexpr int dimension_of(Shape shape) {
  constexpr std::array<int, 6> dimensions{0, 1, 2, 2, 3, 3};
  return dimensions[static_cast<int>(shape)];
}

/// Intervals count as hypercubes.
constexpr bool is_simplex(Shape shape) {
  return shape == Shape::triangle || shape == Shape::tetrahedron;
}

constexpr Shape hypercube(int dimension) {
  constexpr std::array<Shape, 4> shapes{Shape::point, Shape::interval, Shape::quadrilateral,
                                        Shape::hexahedron};
  return shapes[dimension];
}

constexpr int corner_count(Shape shape) {
  return is_simplex(shape) ? dimension_of(shape) + 1 : 1 << dimension_of(shape);
}

constexpr int face_count(Shape shape) {
  return is_simplex(shape) ? dimension_of(shape) + 1 : 2 * dimension_of(shape);
}

constexpr Shape face_shape(Shape shape) {
  return shape == Shape::tetrahedron ? Shape::triangle : hypercube(dimension_of(shape) - 1);
}

constexpr Point reference_corner(Shape shape, int corner) {
  Point x{};
  for (int d = 0; d < dimension_of(shape); ++d)
    x[d] = (is_simplex(shape) ? corner == d + 1 : (corner >> d & 1) == 1) ? 1 : 0;
  return x;
}

/// The corner at the end of an axis.
constexpr int axis_corner(Shape shape, int axis) {
  return is_simplex(shape) ? axis + 1 : 1 << axis;
}

constexpr double reference_volume(Shape shape) {
  return shape == Shape::triangle ? 0.5 : shape == Shape::tetrahedron ? 1.0 / 6 : 1.0;
}

constexpr Point reference_centre(Shape shape) {
  Point x{};
  for (int d = 0; d < dimension_of(shape); ++d)
    x[d] = is_simplex(shape) ? 1.0 / corner_count(shape) : 0.5;
  return x;
}

/// The (multi)linear function that is 1 at one corner and 0 at the others.
constexpr double corner_weight(Shape shape, int corner, const Point &x) {
  if (is_simplex(shape))
    return corner == 0 ? 1 - x[0] - x[1] - x[2] : x[corner - 1];
  double weight = 1;
  for (int d = 0; d < dimension_of(shape); ++d)
    weight *= (corner >> d & 1) == 1 ? x[d] : 1 - x[d];
  return weight;
}

/// The cell's number for a corner of one of its faces; a face's corners are in ascending order.
/// Face 2d + s of a hypercube lies at x_d = s. Face i of a simplex is opposite corner i.
constexpr int face_corner(Shape shape, int face, int corner) {
  SALTUS_ASSERT_INDEX(face, face_count(shape));
  if (is_simplex(shape))
    return corner < face ? corner : corner + 1;
  const int d = face / 2;
  return (corner & ((1 << d) - 1)) | (face % 2) << d | (corner >> d) << (d + 1);
}

} // namespace saltus
