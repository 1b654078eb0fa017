#include <saltus/base/error.h>
#include <saltus/mesh/coarse_mesh.h>

#include <algorithm>
#include <numeric>
#include <tuple>

namespace saltus {

Point CoarseMesh::map(std::uint32_t cell, const Point &reference) const {
  const Cell &c = cells[cell];
  if (c.curved)
    return curved_map(*this, cell, reference);
  Point x{};
  for (int corner = 0; corner < corner_count(c.shape); ++corner) {
    const double weight = corner_weight(c.shape, corner, reference);
    for (int d = 0; d < dimension; ++d)
      x[d] += weight * vertices[c.corners[corner]][d];
  }
  return x;
}

namespace {

struct Side {
  std::array<std::uint32_t, 4> sorted_corners;
  std::uint32_t cell;
  int face;
};

template <typename Visit>
void for_each_side(const CoarseMesh &mesh, const Visit &visit) {
  for (std::uint32_t c = 0; c < mesh.cells.size(); ++c) {
    const auto &cell = mesh.cells[c];
    for (int f = 0; f < face_count(cell.shape); ++f) {
      Side side{{CoarseMesh::none, CoarseMesh::none, CoarseMesh::none, CoarseMesh::none}, c, f};
      auto &corners = side.sorted_corners;
      for (int i = 0; i < corner_count(face_shape(cell.shape)); ++i)
        corners[i] = cell.corners[face_corner(cell.shape, f, i)];
      for (const auto &[i, j] : {std::pair{0, 1}, {2, 3}, {0, 2}, {1, 3}, {1, 2}})
        std::tie(corners[i], corners[j]) =
            std::pair(std::min(corners[i], corners[j]), std::max(corners[i], corners[j]));
      visit(side);
    }
  }
}

/// By their corners. Counting sorts by the first, which leaves short stretches to compare.
std::vector<Side> sorted_sides(const CoarseMesh &mesh) {
  std::vector<std::ptrdiff_t> starts(mesh.vertices.size() + 2, 0);
  for_each_side(mesh, [&](const Side &side) { ++starts[side.sorted_corners[0] + 2]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Side> sides(starts.back());
  for_each_side(mesh,
                [&](const Side &side) { sides[starts[side.sorted_corners[0] + 1]++] = side; });
  for (std::size_t vertex = 0; vertex < mesh.vertices.size(); ++vertex)
    std::sort(sides.begin() + starts[vertex], sides.begin() + starts[vertex + 1],
              [](const Side &a, const Side &b) {
                return std::tie(a.sorted_corners, a.cell) < std::tie(b.sorted_corners, b.cell);
              });
  return sides;
}

} // namespace

void link_cells(CoarseMesh &mesh) {
  const std::vector<Side> sides = sorted_sides(mesh);
  const auto link = [&](const Side &from, const Side &to) {
    auto &cell = mesh.cells[from.cell];
    const auto &other = mesh.cells[to.cell];
    auto &link = cell.links[from.face];
    link.cell = to.cell;
    link.face = to.face;
    const int n = corner_count(face_shape(cell.shape));
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j)
        if (cell.corners[face_corner(cell.shape, from.face, i)] ==
            other.corners[face_corner(other.shape, to.face, j)])
          link.corners[i] = j;
  };
  for (std::size_t i = 0; i + 1 < sides.size(); ++i) {
    if (sides[i].sorted_corners != sides[i + 1].sorted_corners)
      continue;
    if (i + 2 < sides.size() && sides[i].sorted_corners == sides[i + 2].sorted_corners) {
      const Point &x = mesh.vertices[sides[i].sorted_corners[0]];
      throw InputError(concat("three cells share a face with a corner at (", x[0], ", ", x[1], ", ",
                              x[2], "). Remove the overlapping cells."));
    }
    link(sides[i], sides[i + 1]);
    link(sides[i + 1], sides[i]);
  }
}

} // namespace saltus
