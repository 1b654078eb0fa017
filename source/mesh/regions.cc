#include <saltus/mesh/regions.h>

#include <saltus/base/error.h>
#include <saltus/expression/program.h>

#include "coarse_boundary.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

namespace saltus {
namespace {

/// Evaluates a condition in x, y and z at the centres of coarse cells and faces.
class CentreCondition {
public:
  CentreCondition(const CoarseMesh &mesh, const Expression &condition)
      : mesh_(mesh), program_({condition}) {}

  bool holds_in(std::uint32_t cell) const {
    return holds_at(mesh_.map(cell, reference_centre(mesh_.cells[cell].shape)));
  }

  bool holds_on(std::uint32_t cell, int face) const {
    const Shape shape = mesh_.cells[cell].shape;
    const int corners = corner_count(face_shape(shape));
    Point centre{};
    for (int i = 0; i < corners; ++i)
      for (int d = 0; d < 3; ++d)
        centre[d] += reference_corner(shape, face_corner(shape, face, i))[d] / corners;
    return holds_at(mesh_.map(cell, centre));
  }

private:
  bool holds_at(const Point &x) const {
    Arguments arguments;
    for (int d = 0; d < 3; ++d)
      arguments.set(Variable::x + d, &x[d]);
    program_.run(arguments, 1);
    return std::abs(*program_[0]) > 0;
  }

  const CoarseMesh &mesh_;
  Program program_;
};

std::uint16_t add_region(std::vector<Region> &regions, Region region) {
  if (regions.size() + 1 >= std::numeric_limits<std::uint16_t>::max())
    throw InputError("The mesh has more than 65,534 regions of one kind. Merge some.");
  regions.push_back(std::move(region));
  return regions.size() - 1;
}

/// Adds a region with a name. Output and plugins need a number too, so it gets one beyond those in
/// use.
std::uint16_t add_named_region(std::vector<Region> &regions, const std::string &name) {
  int number = 1;
  for (const Region &region : regions)
    for (const Region::Label &label : region.labels)
      number = std::max(number, label.number.value_or(0) + 1);
  return add_region(regions, {{{name, number}}});
}

/// Moves faces into inert boundaries that keep the names of their own.
class InertCopies {
public:
  explicit InertCopies(CoarseMesh &mesh) : boundaries_(mesh.boundaries) {}

  void move(CoarseMesh::Link &link) {
    const auto [copy, is_new] = copies_.try_emplace(link.boundary);
    if (is_new)
      copy->second = add_region(boundaries_, {boundaries_[link.boundary].labels, true});
    link.boundary = copy->second;
  }

private:
  std::vector<Region> &boundaries_;
  std::map<std::uint16_t, std::uint16_t> copies_;
};

template <typename Visit>
void for_each_interior_face(CoarseMesh &mesh, const Visit &visit) {
  for (std::uint32_t cell = 0; cell < mesh.cells.size(); ++cell)
    for (int face = 0; face < face_count(mesh.cells[cell].shape); ++face)
      if (CoarseMesh::Link &link = mesh.cells[cell].links[face]; link.cell != CoarseMesh::none)
        visit(cell, face, link);
}

void make_outer_faces_inert(CoarseMesh &mesh, const std::vector<bool> &marked_materials) {
  InertCopies inert(mesh);
  for_each_boundary_face(mesh, [&](std::uint32_t cell, int face) {
    if (marked_materials[mesh.cells[cell].material])
      inert.move(mesh.cells[cell].links[face]);
  });
}

} // namespace

std::size_t mark_cells(CoarseMesh &mesh, const Expression &condition, const std::string &name) {
  const CentreCondition test(mesh, condition);
  const std::uint16_t region = add_named_region(mesh.materials, name);
  std::size_t count = 0;
  for (std::uint32_t cell = 0; cell < mesh.cells.size(); ++cell)
    if (test.holds_in(cell)) {
      mesh.cells[cell].material = region;
      ++count;
    }
  return count;
}

std::size_t mark_boundary_faces(CoarseMesh &mesh, const Expression &condition,
                                const std::string &name) {
  const CentreCondition test(mesh, condition);
  const std::uint16_t region = add_named_region(mesh.boundaries, name);
  std::size_t count = 0;
  for_each_boundary_face(mesh, [&](std::uint32_t cell, int face) {
    if (test.holds_on(cell, face)) {
      mesh.cells[cell].links[face].boundary = region;
      ++count;
    }
  });
  return count;
}

std::size_t mark_interior_faces(CoarseMesh &mesh, const Expression &condition,
                                const std::string &name) {
  const CentreCondition test(mesh, condition);
  const std::uint16_t region = add_named_region(mesh.interfaces, name);
  std::size_t count = 0;
  for_each_interior_face(mesh, [&](std::uint32_t cell, int face, CoarseMesh::Link &link) {
    if (link.interface != region && test.holds_on(cell, face)) {
      link.interface = mesh.cells[link.cell].links[link.face].interface = region;
      ++count;
    }
  });
  return count;
}

void keep_interfaces(CoarseMesh &mesh, const std::vector<bool> &marked) {
  std::vector<Region> kept;
  std::vector<std::uint16_t> indices;
  for (std::size_t i = 0; i < marked.size(); ++i)
    indices.push_back(marked[i] ? add_region(kept, mesh.interfaces[i]) : no_interface);
  if (kept.size() == marked.size())
    return;
  mesh.interfaces = std::move(kept);
  for_each_interior_face(mesh, [&](std::uint32_t, int, CoarseMesh::Link &link) {
    if (link.interface != no_interface)
      link.interface = indices[link.interface];
  });
}

void cut_out_materials(CoarseMesh &mesh, const std::vector<bool> &marked) {
  if (std::ranges::count(marked, true) == 0)
    return;
  make_outer_faces_inert(mesh, marked);
  const std::uint16_t inner_side = add_region(mesh.boundaries, {{}, true});
  std::map<Region::Surface, std::uint16_t> surfaces;
  for_each_interior_face(mesh, [&](std::uint32_t cell, int, CoarseMesh::Link &link) {
    const std::uint16_t own = mesh.cells[cell].material;
    const std::uint16_t other = mesh.cells[link.cell].material;
    if (own == other || (!marked[own] && !marked[other]))
      return;
    const Region::Surface surface{other, link.interface};
    if (!marked[own] && !surfaces.contains(surface))
      surfaces[surface] =
          add_region(mesh.boundaries, {mesh.materials[other].labels, false, surface});
    link = {.boundary = marked[own] ? inner_side : surfaces[surface]};
  });
}

void cover_materials(CoarseMesh &mesh, const std::vector<bool> &marked) {
  make_outer_faces_inert(mesh, marked);
  for (std::size_t material = 0; material < marked.size(); ++material)
    if (marked[material])
      add_region(mesh.boundaries, {.labels = mesh.materials[material].labels,
                                   .surface = Region::Surface{material, no_interface},
                                   .covers_material = true});
}

void mark_axis(CoarseMesh &mesh) {
  double rounding = 0;
  for (const Point &x : mesh.vertices)
    rounding = std::max(rounding, axis_tolerance * x[0]);
  InertCopies inert(mesh);
  for_each_boundary_face(mesh, [&](std::uint32_t cell, int face) {
    for (int i = 0; i < corner_count(face_shape(mesh.cells[cell].shape)); ++i)
      if (face_vertex(mesh, cell, face, i)[0] > rounding)
        return;
    inert.move(mesh.cells[cell].links[face]);
  });
}

std::vector<bool> boundaries_in_use(const CoarseMesh &mesh) {
  std::vector<bool> used(mesh.boundaries.size());
  for (const CoarseMesh::Cell &cell : mesh.cells)
    for (int face = 0; face < face_count(cell.shape); ++face)
      if (cell.links[face].cell == CoarseMesh::none)
        used[cell.links[face].boundary] = true;
  return used;
}

} // namespace saltus
