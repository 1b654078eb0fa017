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

  /// VTK's number for the kind of cell.
  std::uint8_t type = 0;
  unsigned nodes_in_each = 0;
  /// The nodes of one cell after another, as indices into `points`.
  std::vector<unsigned> connectivity;
  /// The indices in QuadratureRule::lattice() of the points, in VTK's order. `mirrored_points`
  /// swaps two axes, which makes a left-handed simplex right-handed.
  std::vector<unsigned> points, mirrored_points;

  unsigned count() const { return connectivity.size() / nodes_in_each; }
};

} // namespace saltus
