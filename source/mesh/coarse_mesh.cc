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

/// A face of one cell, with its vertices as a key that the neighbour's face shares.
struct CoarseFace {
  std::array<std::uint32_t, 4> sorted_corners;
  std::uint32_t cell;
  int face;
};

template <typename Visit>
void for_each_coarse_face(const CoarseMesh &mesh, const Visit &visit) {
  for (std::uint32_t c = 0; c < mesh.cells.size(); ++c) {
    const auto &cell = mesh.cells[c];
    for (int f = 0; f < face_count(cell.shape); ++f) {
      CoarseFace face{
          {CoarseMesh::none, CoarseMesh::none, CoarseMesh::none, CoarseMesh::none}, c, f};
      auto &corners = face.sorted_corners;
      for (int i = 0; i < corner_count(face_shape(cell.shape)); ++i)
        corners[i] = cell.corners[face_corner(cell.shape, f, i)];
      // A sorting network for four entries.
      for (const auto &[i, j] : {std::pair{0, 1}, {2, 3}, {0, 2}, {1, 3}, {1, 2}})
        std::tie(corners[i], corners[j]) =
            std::pair(std::min(corners[i], corners[j]), std::max(corners[i], corners[j]));
      visit(face);
    }
  }
}

/// All faces, sorted by their corners. A counting sort by the first corner leaves only short
/// stretches to compare.
std::vector<CoarseFace> sorted_faces(const CoarseMesh &mesh) {
  std::vector<std::ptrdiff_t> starts(mesh.vertices.size() + 2, 0);
  for_each_coarse_face(mesh, [&](const CoarseFace &face) { ++starts[face.sorted_corners[0] + 2]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<CoarseFace> faces(starts.back());
  for_each_coarse_face(
      mesh, [&](const CoarseFace &face) { faces[starts[face.sorted_corners[0] + 1]++] = face; });
  for (std::size_t vertex = 0; vertex < mesh.vertices.size(); ++vertex)
    std::sort(faces.begin() + starts[vertex], faces.begin() + starts[vertex + 1],
              [](const CoarseFace &a, const CoarseFace &b) {
                return std::tie(a.sorted_corners, a.cell) < std::tie(b.sorted_corners, b.cell);
              });
  return faces;
}

} // namespace

void link_cells(CoarseMesh &mesh) {
  const std::vector<CoarseFace> faces = sorted_faces(mesh);
  const auto link = [&](const CoarseFace &from, const CoarseFace &to) {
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
  for (std::size_t i = 0; i + 1 < faces.size(); ++i) {
    if (faces[i].sorted_corners != faces[i + 1].sorted_corners)
      continue;
    if (i + 2 < faces.size() && faces[i].sorted_corners == faces[i + 2].sorted_corners) {
      const Point &x = mesh.vertices[faces[i].sorted_corners[0]];
      throw InputError(concat("three cells share a face with a corner at (", x[0], ", ", x[1], ", ",
                              x[2], "). Remove the overlapping cells."));
    }
    link(faces[i], faces[i + 1]);
    link(faces[i + 1], faces[i]);
  }
}

} // namespace saltus
