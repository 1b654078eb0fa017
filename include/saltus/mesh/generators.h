#pragma once

#include <saltus/mesh/coarse_mesh.h>

/// The built-in geometries.
namespace saltus {

/// A box along the axes, divided evenly.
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
/// [-1, 1]^2 without the quadrant x > 0, y < 0; in 3D, that times [0, 1].
CoarseMesh make_l_shape(int dimension, bool simplices);
/// A disc or ball around the origin; in 1D, an interval.
CoarseMesh make_ball(int dimension, bool simplices, double radius);
/// An annulus or spherical shell around the origin, with the boundaries "inner" and "outer".
CoarseMesh make_shell(int dimension, bool simplices, double inner_radius, double radius);

} // namespace saltus
