#include "periodic_sides.h"

#include <saltus/base/disjoint_sets.h>
#include <saltus/base/error.h>
#include <saltus/base/text.h>

#include "../coarse_boundary.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace saltus {
namespace {

/// Edges that differ by less than this fraction are equal, up to the digits of a file.
constexpr double rounding_of_files = 1e-6;
/// Only a much larger difference in length is rejected.
constexpr double length_tolerance = 100 * rounding_of_files;

struct CellFace {
  std::uint32_t cell;
  int face;
};

std::uint32_t face_corner_vertex(const CoarseMesh &mesh, const CellFace &side, int corner) {
  const CoarseMesh::Cell &cell = mesh.cells[side.cell];
  return cell.corners[face_corner(cell.shape, side.face, corner)];
}

[[noreturn]] void reject_as_coarse(const CoarseMesh &mesh, std::uint32_t cell) {
  throw InputError(concat("it has fewer than three cells between its periodic sides near ",
                          format_point(mesh.vertices[mesh.cells[cell].corners[0]], mesh.dimension),
                          ". Mesh it more finely in Gmsh",
                          mesh.cells[cell].shape == Shape::hexahedron
                              ? "; at the axis of a rotation, with tetrahedra."
                              : "."));
}

/// Rejects fewer than three cells between periodic sides. With fewer, periodicity identifies two
/// corners of one cell, or two neighbours of one vertex.
void check_three_cells_across(const CoarseMesh &mesh) {
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::uint32_t> far_ends;
  for (std::uint32_t c = 0; c < mesh.cells.size(); ++c) {
    const auto corners = std::span(mesh.cells[c].corners).first(corner_count(mesh.cells[c].shape));
    for (const std::uint32_t from : corners)
      for (const std::uint32_t to : corners)
        if (from != to && (mesh.twin_of(from) == mesh.twin_of(to) ||
                           far_ends.try_emplace({from, mesh.twin_of(to)}, to).first->second != to))
          reject_as_coarse(mesh, c);
  }
}

/// Links one face to its periodic image, and returns whether that is rotated against it. Throws
/// InputError if they differ in size.
bool link(CoarseMesh &mesh, const CellFace &from, const CellFace &to) {
  CoarseMesh::Cell &cell = mesh.cells[from.cell];
  CoarseMesh::Link &link = cell.links[from.face] = {to.cell, static_cast<std::uint8_t>(to.face)};
  const int count = corner_count(face_shape(cell.shape));
  for (int i = 0; i < count; ++i)
    for (int j = 0; j < count; ++j)
      if (mesh.twin_of(face_corner_vertex(mesh, from, i)) ==
          mesh.twin_of(face_corner_vertex(mesh, to, j)))
        link.corners[i] = j;

  bool is_turned = false;
  for (int i = 0; i < count; ++i)
    for (int j = 0; j < i; ++j) {
      Point own{}, image{}, difference{};
      for (int d = 0; d < 3; ++d) {
        own[d] = face_vertex(mesh, from.cell, from.face, i)[d] -
                 face_vertex(mesh, from.cell, from.face, j)[d];
        image[d] = face_vertex(mesh, to.cell, to.face, link.corners[i])[d] -
                   face_vertex(mesh, to.cell, to.face, link.corners[j])[d];
        difference[d] = own[d] - image[d];
      }
      const auto length = [](const Point &x) { return std::hypot(x[0], x[1], x[2]); };
      if (std::abs(length(own) - length(image)) > length_tolerance * length(own))
        throw InputError(
            concat("its periodic sides differ in size near ",
                   format_point(face_vertex(mesh, from.cell, from.face, i), mesh.dimension),
                   ". Only shifts and rotations are supported."));
      is_turned = is_turned || length(difference) > rounding_of_files * length(own);
    }
  return is_turned;
}

} // namespace

void link_periodic_sides(CoarseMesh &mesh,
                         std::span<const std::pair<std::uint32_t, std::uint32_t>> pairs) {
  DisjointSets twins(mesh.vertices.size());
  for (const auto &[first, second] : pairs)
    twins.join(first, second);
  const auto representatives = twins.release();
  mesh.periodic_twins.assign(representatives.begin(), representatives.end());

  std::set<std::uint32_t> paired;
  for (const auto &[first, second] : pairs)
    paired.insert({first, second});
  std::map<std::set<std::uint32_t>, std::vector<CellFace>> sides;
  for_each_boundary_face(mesh, [&](std::uint32_t cell, int face) {
    const Shape shape = mesh.cells[cell].shape;
    std::set<std::uint32_t> corners;
    for (int i = 0; i < corner_count(face_shape(shape)); ++i)
      corners.insert(mesh.twin_of(mesh.cells[cell].corners[face_corner(shape, face, i)]));
    if (std::ssize(corners) == corner_count(face_shape(shape)) &&
        std::ranges::all_of(corners, [&](std::uint32_t vertex) { return paired.contains(vertex); }))
      sides[corners].push_back({cell, face});
  });
  // Around the axis of a rotation, cells touch both sides however fine they are.
  if (mesh.cells[0].shape == Shape::hexahedron ||
      std::ranges::none_of(pairs, [](const auto &pair) { return pair.first == pair.second; }))
    check_three_cells_across(mesh);
  std::size_t linked = 0;
  for (const auto &[corners, matching] : sides) {
    if (matching.size() > 2)
      reject_as_coarse(mesh, matching[0].cell);
    for (std::size_t s = 0; matching.size() == 2 && s < 2; ++s, ++linked)
      mesh.has_turned_faces = link(mesh, matching[s], matching[1 - s]) || mesh.has_turned_faces;
  }
  if (linked == 0)
    throw InputError("no $Periodic section pairs its sides. Use Gmsh's Periodic Curve or Periodic "
                     "Surface, or remove Mesh/Periodic.");
}

} // namespace saltus
