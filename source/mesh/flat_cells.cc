#include <saltus/mesh/flat_cells.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// The sine of about one degree.
constexpr double nearly_flat = 0.02;

/// At a cell's best corner: the volume that its edges there span, over the product of their
/// lengths.
double fullness(const CoarseMesh &mesh, const CoarseMesh::Cell &cell) {
  const int corners = corner_count(cell.shape);
  double best = 0;
  for (int corner = 0; corner < corners && best < nearly_flat; ++corner) {
    std::array<Point, 3> edges{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    double lengths = 1;
    for (int a = 0; a < mesh.dimension; ++a) {
      const int end = is_simplex(cell.shape) ? (corner + a + 1) % corners : corner ^ (1 << a);
      for (int d = 0; d < 3; ++d)
        edges[a][d] = mesh.vertices[cell.corners[end]][d] - mesh.vertices[cell.corners[corner]][d];
      lengths *= std::hypot(edges[a][0], edges[a][1], edges[a][2]);
    }
    double volume = 0;
    for (int d = 0; d < 3; ++d)
      volume += edges[0][d] * (edges[1][(d + 1) % 3] * edges[2][(d + 2) % 3] -
                               edges[1][(d + 2) % 3] * edges[2][(d + 1) % 3]);
    best = std::max(best, std::abs(volume) / lengths);
  }
  return best;
}

} // namespace

FlatCells find_flat_cells(const CoarseMesh &mesh) {
  FlatCells flat;
  double least = nearly_flat;
  for (std::uint32_t cell = 0; cell < mesh.cells.size(); ++cell) {
    const double value = mesh.cells[cell].curved ? 1 : fullness(mesh, mesh.cells[cell]);
    flat.count += value < nearly_flat ? 1 : 0;
    if (value < least) {
      least = value;
      flat.place = mesh.map(cell, reference_centre(mesh.cells[cell].shape));
    }
  }
  return flat;
}

} // namespace saltus
