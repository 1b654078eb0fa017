#include "../coarse_boundary.h"
#include "mesh_builder.h"

#include <saltus/mesh/forest.h>
#include <saltus/mesh/generators.h>

namespace saltus {
namespace {

/// Numbers the sides of a box whose vertices are still whole numbers, and links the periodic ones.
/// Opposite faces list their corners in the same order, as every cell's corners ascend.
void label_sides(CoarseMesh &mesh) {
  const int dimension = mesh.dimension;
  const std::array<const char *, 6> names{"left", "right", "bottom", "top", "back", "front"};
  std::array<std::uint16_t, 6> boundary_of{};
  for (int side = 0; side < 2 * dimension; ++side)
    if (!mesh.periodic[side / 2]) {
      boundary_of[side] = mesh.boundaries.size();
      mesh.boundaries.push_back(named_region(names[side], side));
    }

  std::map<std::pair<int, Point>, std::pair<std::uint32_t, int>> unpaired;
  for_each_boundary_face(mesh, [&](std::uint32_t cell, int face) {
    const int corners = corner_count(face_shape(mesh.cells[cell].shape));
    Point sum{};
    for (int i = 0; i < corners; ++i)
      for (int d = 0; d < dimension; ++d)
        sum[d] += face_vertex(mesh, cell, face, i)[d];
    // The face lies across the direction in which all its corners are at one end of the box.
    int d = 0;
    while (sum[d] != 0 && sum[d] != 1.0 * corners * mesh.box_cells[d])
      ++d;
    mesh.cells[cell].links[face].boundary = boundary_of[2 * d + (sum[d] == 0 ? 0 : 1)];
    if (!mesh.periodic[d])
      return;
    sum[d] = 0;
    if (const auto [twin, is_new] = unpaired.try_emplace({d, sum}, cell, face); !is_new) {
      const auto [other, other_face] = twin->second;
      mesh.cells[cell].links[face] = {other, static_cast<std::uint8_t>(other_face)};
      mesh.cells[other].links[other_face] = {cell, static_cast<std::uint8_t>(face)};
    }
  });
}

} // namespace

CoarseMesh make_box(int dimension, bool simplices, const Box &box) {
  std::array<std::uint32_t, 3> cells{1, 1, 1};
  std::copy_n(box.subdivisions.begin(), dimension, cells.begin());
  const auto end = cells.begin() + dimension;
  int level = 0;
  for (; !box.keeps_cells &&
         std::all_of(cells.begin(), end, [](std::uint32_t n) { return n % 2 == 0; });
       ++level)
    std::for_each(cells.begin(), end, [](std::uint32_t &n) { n /= 2; });

  MeshBuilder builder(dimension);
  for (const auto &p : box_order(dimension, cells))
    builder.add_cube(
        builder.cube({static_cast<int>(p[0]), static_cast<int>(p[1]), static_cast<int>(p[2])}),
        simplices);
  CoarseMesh mesh = builder.finish();
  mesh.box_cells = cells;
  mesh.periodic = box.periodic;
  mesh.base_level = level;
  label_sides(mesh);
  for (Point &x : mesh.vertices)
    for (int d = 0; d < dimension; ++d) {
      const double fraction = x[d] / cells[d];
      x[d] = (1 - fraction) * box.lower[d] + fraction * box.upper[d];
    }
  return mesh;
}

CoarseMesh make_l_shape(int dimension, bool simplices) {
  MeshBuilder builder(dimension);
  for (const MeshBuilder::Position first : {std::array{-1, -1, 0}, {-1, 0, 0}, {0, 0, 0}})
    builder.add_cube(builder.cube(first), simplices);
  CoarseMesh mesh = builder.finish();
  mesh.boundaries.push_back(named_region("boundary", 0));
  return mesh;
}

} // namespace saltus
