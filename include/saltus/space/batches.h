#pragma once

#include <saltus/space/mapping.h>
#include <saltus/space/vector_access.h>

namespace saltus {

/// Cells that can be worked on together: they have the same element, material and kind of map.
struct CellBatch : CellLanes {
  const Element *element = nullptr;
  /// The element of the map; null if it is affine.
  const Element *map = nullptr;
  int material = 0;

  Shape shape() const { return element->shape(); }
};

/// Faces that can be worked on together: on each side their cells have the same element, material,
/// kind of map and Placement.
struct FaceBatch {
  /// Indices into Mesh::faces(). Lanes beyond count() repeat the first face.
  std::array<std::uint32_t, lanes> faces{};
  /// The cells, in the order of MeshFace::cells. The second batch is empty on the boundary.
  std::array<CellBatch, 2> sides;
  std::array<Placement, 2> placements;
  /// The index of the boundary, or -1.
  int boundary = -1;
  /// The index of the interface, or -1.
  int interface = -1;

  unsigned count() const { return sides[0].count; }
  bool at_boundary() const { return boundary >= 0; }
  int side_count() const { return at_boundary() ? 1 : 2; }
  Shape shape() const { return face_shape(sides[0].shape()); }
  bool is_affine() const { return sides[0].map == nullptr && sides[1].map == nullptr; }
  /// The higher of the degrees on the two sides.
  int degree() const {
    return std::max(sides[0].element->degree(), sides[side_count() - 1].element->degree());
  }
};

/// The owned cells, each in exactly one batch.
std::vector<CellBatch> batch_cells(const Unknowns &unknowns, const Mapping &mapping);
/// The faces of Mesh::faces(), each in exactly one batch.
std::vector<FaceBatch> batch_faces(const Unknowns &unknowns, const Mapping &mapping);

/// The values of the batch's members from an array over all cells or faces.
template <typename Values>
Pack<> gather_lanes(const Values &values, const std::array<std::uint32_t, lanes> &members) {
  Pack<> pack;
  for (unsigned lane = 0; lane < lanes; ++lane)
    pack[lane] = values[members[lane]];
  return pack;
}

} // namespace saltus
