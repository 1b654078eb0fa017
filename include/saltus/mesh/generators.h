#pragma once

#include <saltus/mesh/coarse_mesh.h>

/// The built-in geometries.
namespace saltus {

struct Box {
  Point lower{0, 0, 0};
  Point upper{1, 1, 1};
  std::array<std::uint32_t, 3> subdivisions{1, 1, 1};
  std::array<bool, 3> periodic{};
  /// Whether each subdivision has to be a coarse cell of its own.
  bool keeps_cells = false;
};

/// Factors of two that the subdivisions share become refinements, which keeps the coarse mesh
/// small.
CoarseMesh make_box(int dimension, bool simplices, const Box &box);
/// In 3D, the plane shape times [0, 1].
CoarseMesh make_l_shape(int dimension, bool simplices);
CoarseMesh make_ball(int dimension, bool simplices, double radius);
CoarseMesh make_shell(int dimension, bool simplices, double inner_radius, double radius);

} // namespace saltus
