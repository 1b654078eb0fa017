#pragma once

#include <saltus/mesh/coarse_mesh.h>

/// For the code that labels and links the boundary of a coarse mesh.
namespace saltus {

/// A vertex lies on the axis x = 0 if it is within this fraction of the largest x: rounding only.
constexpr double axis_tolerance = 1e-12;

/// Calls `visit(cell, face)` for each face on the boundary.
template <typename Visit>
void for_each_boundary_face(CoarseMesh &mesh, const Visit &visit) {
  for (std::uint32_t c = 0; c < mesh.cells.size(); ++c)
    for (int f = 0; f < face_count(mesh.cells[c].shape); ++f)
      if (mesh.cells[c].links[f].cell == CoarseMesh::none)
        visit(c, f);
}

/// The position of a corner of a cell's face.
inline const Point &face_vertex(const CoarseMesh &mesh, std::uint32_t cell, int face, int corner) {
  return mesh.vertices[mesh.cells[cell].corners[face_corner(mesh.cells[cell].shape, face, corner)]];
}

/// A region with one label.
inline Region named_region(const std::string &name, int number) { return {{{name, number}}}; }

} // namespace saltus
