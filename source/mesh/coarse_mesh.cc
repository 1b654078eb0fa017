#include <saltus/base/error.h>
#include <saltus/mesh/coarse_mesh.h>

#include <algorithm>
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

void link_cells(CoarseMesh &mesh) {
  struct Side {
    std::array<std::uint32_t, 4> sorted_corners;
    std::uint32_t cell;
    int face;
  };
  std::vector<Side> sides;
  for (std::uint32_t c = 0; c < mesh.cells.size(); ++c) {
    const auto &cell = mesh.cells[c];
    for (int f = 0; f < face_count(cell.shape); ++f) {
      Side side{{CoarseMesh::none, CoarseMesh::none, CoarseMesh::none, CoarseMesh::none}, c, f};
      for (int i = 0; i < corner_count(face_shape(cell.shape)); ++i)
        side.sorted_corners[i] = cell.corners[face_corner(cell.shape, f, i)];
      std::sort(side.sorted_corners.begin(), side.sorted_corners.end());
      sides.push_back(side);
    }
  }
  std::sort(sides.begin(), sides.end(), [](const Side &a, const Side &b) {
    return std::tie(a.sorted_corners, a.cell) < std::tie(b.sorted_corners, b.cell);
  });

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
