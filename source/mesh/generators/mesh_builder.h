#pragma once

#include <saltus/mesh/coarse_mesh.h>

#include <algorithm>
#include <map>
#include <span>

namespace saltus {

/// Collects cells by the whole-number positions of their corners.
class MeshBuilder {
public:
  using Position = std::array<int, 3>;

  explicit MeshBuilder(int dimension) { mesh_.dimension = dimension; }

  /// Adds a cell. Corners at the same position become one vertex.
  void add(Shape shape, std::span<const Position> corners) {
    CoarseMesh::Cell &cell = mesh_.cells.emplace_back();
    cell.shape = shape;
    for (int i = 0; i < corner_count(shape); ++i) {
      const Position &p = corners[i];
      const auto [entry, is_new] = numbers_.try_emplace(p, mesh_.vertices.size());
      if (is_new)
        mesh_.vertices.push_back({1.0 * p[0], 1.0 * p[1], 1.0 * p[2]});
      cell.corners[i] = entry->second;
    }
  }

  /// Adds a hypercube, or Kuhn's simplices around its diagonal from the first corner to the last.
  void add_cube(std::span<const Position> corners, bool as_simplices) {
    const int dimension = mesh_.dimension;
    if (!as_simplices || dimension == 1)
      return add(hypercube(dimension), corners);
    std::array<int, 3> axes{0, 1, 2};
    do {
      if (dimension == 2 && axes[2] != 2)
        continue;
      std::array<Position, 4> path{corners[0]};
      for (int d = 0, corner = 0; d < dimension; ++d)
        path[d + 1] = corners[corner |= 1 << axes[d]];
      add(dimension == 2 ? Shape::triangle : Shape::tetrahedron, path);
    } while (std::next_permutation(axes.begin(), axes.end()));
  }

  /// The corners of the cube from `first` to `first + sides`.
  std::array<Position, 8> cube(const Position &first, const Position &sides = {1, 1, 1}) const {
    std::array<Position, 8> corners{};
    for (int i = 0; i < 8; ++i)
      for (int d = 0; d < mesh_.dimension; ++d)
        corners[i][d] = first[d] + (i >> d & 1) * sides[d];
    return corners;
  }

  /// The linked mesh, with the positions as its vertices.
  CoarseMesh finish() {
    link_cells(mesh_);
    return std::move(mesh_);
  }

private:
  CoarseMesh mesh_;
  std::map<Position, std::uint32_t> numbers_;
};

} // namespace saltus
