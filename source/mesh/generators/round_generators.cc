#include "../coarse_boundary.h"
#include "../point_algebra.h"
#include "mesh_builder.h"

#include <saltus/mesh/generators.h>

#include <cmath>

// Each coarse cell is the image of a smooth map. Interpolating that map on the refined cells keeps
// the full rate for any degree (Ciarlet and Raviart 1972), with no blending at the boundary.

namespace saltus {
namespace {

double max_norm(const Point &x) {
  return std::max({std::abs(x[0]), std::abs(x[1]), std::abs(x[2])});
}

Point scaled(double factor, const Point &x) {
  return {factor * x[0], factor * x[1], factor * x[2]};
}

/// The (multi)linear interpolation of a function of the corners.
template <typename Function>
Point blend(const CoarseMesh &mesh, std::uint32_t cell, const Point &reference,
            const Function &function) {
  const CoarseMesh::Cell &c = mesh.cells[cell];
  Point sum{};
  for (int i = 0; i < corner_count(c.shape); ++i) {
    const Point term =
        scaled(corner_weight(c.shape, i, reference), function(mesh.vertices[c.corners[i]]));
    for (int d = 0; d < 3; ++d)
      sum[d] += term[d];
  }
  return sum;
}

/// Adds the cell between the cubes of half-sides `inner` and `outer`, over a part of one side.
/// `along` gives its corners on that side of the cube of half-side 1.
void add_layer(MeshBuilder &builder, int dimension, std::span<const MeshBuilder::Position> along,
               int inner, int outer, bool simplices) {
  const int half = 1 << (dimension - 1);
  std::array<MeshBuilder::Position, 8> corners{};
  for (int i = 0; i < 2 * half; ++i)
    for (int d = 0; d < 3; ++d)
      corners[i][d] = along[i % half][d] * (i < half ? inner : outer);
  const auto edge = [&](int axis, int d) {
    return axis < dimension ? corners[1 << axis][d] - corners[0][d] : static_cast<int>(d == 2);
  };
  int volume = 0;
  for (int d = 0; d < 3; ++d)
    volume += edge(0, d) * (edge(1, (d + 1) % 3) * edge(2, (d + 2) % 3) -
                            edge(1, (d + 2) % 3) * edge(2, (d + 1) % 3));
  // Hypercubes must be right-handed.
  if (volume < 0 && !simplices)
    for (int i = 0; i < 2 * half; i += 2)
      std::swap(corners[i], corners[i + 1]);
  builder.add_cube(corners, simplices);
}

/// Adds a layer over all sides of the cube, each whole or in quarters that start at its centre.
void add_layers(MeshBuilder &builder, int dimension, int inner, int outer, bool quarters,
                bool simplices) {
  const int half = 1 << (dimension - 1);
  for (int side = 0; side < 2 * dimension; ++side)
    for (int part = 0; part < (quarters ? half : 1); ++part) {
      std::array<MeshBuilder::Position, 4> along{};
      for (int i = 0; i < half; ++i) {
        along[i][side / 2] = 2 * (side % 2) - 1;
        for (int a = 0; a + 1 < dimension; ++a)
          along[i][a < side / 2 ? a : a + 1] =
              quarters ? (i >> a & 1) * (2 * (part >> a & 1) - 1) : 2 * (i >> a & 1) - 1;
      }
      add_layer(builder, dimension, along, inner, outer, simplices);
    }
}

/// Marks all cells as curved, by a map that is no polynomial.
void curve_all(CoarseMesh &mesh) {
  for (CoarseMesh::Cell &cell : mesh.cells)
    cell.curved = true;
  mesh.geometry_degree.reset();
}

/// A cube in the middle, and on each of its sides a cell that reaches the sphere.
CoarseMesh hypercube_ball(int dimension, double radius) {
  MeshBuilder builder(dimension);
  builder.add_cube(builder.cube({-1, -1, -1}, {2, 2, 2}), false);
  add_layers(builder, dimension, 1, 2, false, false);
  CoarseMesh mesh = builder.finish();
  const double core = radius / (1 + std::sqrt(dimension));
  for (Point &x : mesh.vertices)
    x = scaled(core, x);
  curve_all(mesh);
  mesh.cells[0].curved = false;
  mesh.curved_map = [=](const CoarseMesh &m, std::uint32_t cell, const Point &reference) {
    const Point on_core =
        blend(m, cell, reference, [&](const Point &x) { return scaled(core / max_norm(x), x); });
    const double outwards = reference[m.dimension - 1];
    return scaled(1 - outwards + outwards * radius / euclidean_length(on_core), on_core);
  };
  return mesh;
}

/// Simplices that share the centre. With weights w for the corners v on the unit sphere, the flat
/// outer face has |x|^2 = 1 - sum of w_i w_j |v_i - v_j|^2: dividing by that root rounds it.
CoarseMesh simplex_ball(int dimension, double radius) {
  MeshBuilder builder(dimension);
  for (int octant = 0; octant < 1 << dimension; ++octant)
    builder.add_cube(
        builder.cube({}, {1 - 2 * (octant & 1), 1 - (octant & 2), 1 - (octant & 4) / 2}), true);
  CoarseMesh mesh = builder.finish();
  for (Point &x : mesh.vertices)
    x = euclidean_length(x) > 0 ? scaled(1 / euclidean_length(x), x) : x;
  curve_all(mesh);
  mesh.curved_map = [=](const CoarseMesh &m, std::uint32_t cell, const Point &reference) {
    const Point flat = blend(m, cell, reference, [](const Point &x) { return x; });
    const double outwards = reference[0] + reference[1] + reference[2];
    return scaled(radius / std::sqrt(1 - outwards * outwards +
                                     euclidean_length(flat) * euclidean_length(flat)),
                  flat);
  };
  return mesh;
}

} // namespace

CoarseMesh make_ball(int dimension, bool simplices, double radius) {
  if (dimension == 1)
    return make_box(1, false, {.lower = {-radius, 0, 0}, .upper = {radius, 0, 0}});
  CoarseMesh mesh = simplices ? simplex_ball(dimension, radius) : hypercube_ball(dimension, radius);
  mesh.boundaries.push_back(named_region("boundary", 0));
  return mesh;
}

CoarseMesh make_shell(int dimension, bool simplices, double inner_radius, double radius) {
  MeshBuilder builder(dimension);
  add_layers(builder, dimension, 1, 2, true, simplices);
  CoarseMesh mesh = builder.finish();
  mesh.boundaries = {named_region("inner", 0), named_region("outer", 1)};
  // The vertices still lie on the cubes of half-sides 1 and 2.
  const auto is_outer = [](const Point &x) { return max_norm(x) > 1.5; };
  for_each_boundary_face(mesh, [&](std::uint32_t cell, int face) {
    mesh.cells[cell].links[face].boundary = is_outer(face_vertex(mesh, cell, face, 0)) ? 1 : 0;
  });
  for (Point &x : mesh.vertices)
    x = scaled((is_outer(x) ? radius : inner_radius) / euclidean_length(x), x);
  curve_all(mesh);
  // The direction and the distance from the centre are interpolated separately.
  std::vector<std::pair<Point, double>> polar;
  for (const Point &x : mesh.vertices)
    polar.emplace_back(scaled(1 / euclidean_length(x), x), euclidean_length(x));
  mesh.curved_map = [polar](const CoarseMesh &m, std::uint32_t index, const Point &reference) {
    const CoarseMesh::Cell &cell = m.cells[index];
    Point direction{};
    double distance = 0;
    for (int corner = 0; corner < corner_count(cell.shape); ++corner) {
      const double weight = corner_weight(cell.shape, corner, reference);
      const auto &[unit, length] = polar[cell.corners[corner]];
      for (int d = 0; d < 3; ++d)
        direction[d] += weight * unit[d];
      distance += weight * length;
    }
    return scaled(distance / euclidean_length(direction), direction);
  };
  return mesh;
}

} // namespace saltus
