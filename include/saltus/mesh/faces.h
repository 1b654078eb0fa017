#pragma once

#include <saltus/mesh/coarse_mesh.h>
#include <saltus/mesh/leaf.h>

#include <span>
#include <vector>

namespace saltus {

/// Where a face lies in one of its cells: on which of the cell's faces, how turned, and on what
/// part of it. This one description serves all shapes, orientations and hanging faces.
struct Placement {
  std::uint8_t face = 0;
  /// The first three corners of the face, each as a + 3 b for the point (a/2, b/2) of the cell's
  /// face.
  std::array<std::uint8_t, 3> corners{0, 2, 6};

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads a defaulted comparison.
  std::strong_ordering operator<=>(const Placement &) const = default;

  /// A number that identifies the placement, and is never 0.
  std::uint32_t code() const {
    return face | corners[0] << 8U | corners[1] << 16U |
           static_cast<std::uint32_t>(corners[2]) << 24U;
  }
  /// From the reference coordinates of the face to those of the cell.
  AffineMap map_to_cell(Shape cell_shape) const;
};

/// The intersection of two cells, or a cell's face on the boundary.
struct MeshFace {
  static constexpr std::uint32_t none = CoarseMesh::none;

  /// The first is never the coarser, and the normal points out of it. The second is `none` on the
  /// boundary.
  std::array<std::uint32_t, 2> cells{none, none};
  /// Where the face lies in each of the cells. In the first it is a whole face, in its own
  /// orientation.
  std::array<Placement, 2> placements{};
  /// The index into CoarseMesh::boundaries.
  std::uint16_t boundary = 0;
  /// The index into CoarseMesh::interfaces.
  std::uint16_t interface = no_interface;
  /// Whether the face is only a part of the second cell's face.
  bool hanging = false;

  bool at_boundary() const { return cells[1] == none; }
  int sides() const { return at_boundary() ? 1 : 2; }
};

/// Identifies a face of a tetrahedron alike from both its sides: a tree, and the sorted corners in
/// its lattice.
using FaceName = std::array<std::uint64_t, 4>;
/// The name of the face opposite corner `face` of the tetrahedron with these corners in `tree`.
FaceName name_of_face(const CoarseMesh &coarse, std::uint32_t tree,
                      const std::array<LatticePoint, 4> &corners, int face);

/// The faces between the given leaves, whose neighbours differ by at most one level, and their
/// boundary faces. Which cell is first does not depend on the order of `leaves`.
std::vector<MeshFace> find_faces(const CoarseMesh &coarse, std::span<const Leaf> leaves);

} // namespace saltus
