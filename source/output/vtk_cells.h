#pragma once

#include <saltus/mesh/shape.h>

#include <array>
#include <cstdint>
#include <vector>

namespace saltus {

/// The nodes of a VTK Lagrange cell in VTK's order, as whole numbers from 0 to the degree.
std::vector<std::array<int, 3>> vtk_nodes(Shape shape, int degree);

/// The VTK cells that show one of ours.
struct VtkCells {
  /// One Lagrange cell or, if `linear`, the linear cells between its nodes.
  static const VtkCells &get(Shape shape, int degree, bool linear);

  std::uint8_t type = 0;
  unsigned nodes_in_each = 0;
  /// The nodes of one cell after another, as indices into `points`.
  std::vector<unsigned> connectivity;
  /// The numbers in Rule::lattice() of the points: as they are, and for a left-handed simplex,
  /// which they turn over.
  std::vector<unsigned> points, mirrored_points;

  unsigned count() const { return connectivity.size() / nodes_in_each; }
};

} // namespace saltus
