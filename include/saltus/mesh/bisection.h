#pragma once

#include <saltus/mesh/coarse_mesh.h>
#include <saltus/mesh/leaf.h>

#include <array>
#include <span>
#include <vector>

/// Bisection of tetrahedra by Arnold, Mukherjee and Pouly (SIAM J. Sci. Comput. 22, 2000). It takes
/// any conforming mesh. The descendants of a cell have at most 72 shapes, and three bisections
/// halve all its edges.
namespace saltus {

/// A tetrahedron in its tree, with the marks that say how it and its faces are cut.
struct MarkedTetrahedron {
  /// The tetrahedron of a bisected leaf.
  static MarkedTetrahedron of(const Leaf &leaf);
  /// The tetrahedron of a bisected leaf's ancestor on a level.
  static MarkedTetrahedron of(const Leaf &leaf, int level);

  /// Child i keeps `edge[i]`, and has the edge's midpoint in place of the other end.
  MarkedTetrahedron child(int number) const;

  /// In the lattice of the tree.
  std::array<LatticePoint, 4> corners{};
  /// The corners at the ends of the edge that is cut.
  std::array<std::uint8_t, 2> edge{};
  /// The marked edge of the face opposite each corner, given by the face's corner that is not on
  /// it.
  std::array<std::uint8_t, 4> apexes{};
  /// Whether the parent's marked edges lay in a plane, and its own parent's did not.
  bool flagged = false;
  /// The corner that the last bisection has made.
  std::uint8_t newest = 0;
};

/// Writes the leaves of a uniform mesh of tetrahedra as bisected ones of the same size. Each tree
/// and each of its faces is first cut at its longest edge.
void bisect_uniformly(const CoarseMesh &coarse, std::span<Leaf> leaves);

} // namespace saltus
