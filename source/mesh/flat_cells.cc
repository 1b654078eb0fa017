#include <saltus/mesh/flat_cells.h>

#include "point_algebra.h"

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// The sine of about one degree.
constexpr double nearly_flat = 0.02;

/// The volume that the edges at a corner span, over the product of their lengths: at the first
/// corner where that is not nearly flat, or else at the best.
double best_scaled_jacobian(const CoarseMesh &mesh, const CoarseMesh::Cell &cell) {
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
    best = std::max(best, std::abs(triple_product(edges)) / lengths);
  }
  return best;
}

} // namespace

FlatCells find_flat_cells(const CoarseMesh &mesh) {
  FlatCells flat;
  double least = nearly_flat;
  for (std::uint32_t cell = 0; cell < mesh.cells.size(); ++cell) {
    const double value = mesh.cells[cell].curved ? 1 : best_scaled_jacobian(mesh, mesh.cells[cell]);
    flat.count += value < nearly_flat ? 1 : 0;
    if (value < least) {
      least = value;
      flat.position = mesh.map(cell, reference_centre(mesh.cells[cell].shape));
    }
  }
  return flat;
}

} // namespace saltus
