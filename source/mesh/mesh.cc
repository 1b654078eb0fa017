#include <saltus/base/parallel.h>
#include <saltus/mesh/mesh.h>

#include <algorithm>

namespace saltus {
namespace {

/// Gives each hypercube without a face neighbour vertices of its own. Nothing flows through an edge
/// or a corner, and p4est sees such a contact from one side only, so that it hangs or aborts.
CoarseMesh with_lone_cells_detached(CoarseMesh mesh) {
  if (mesh.cells.size() == 1)
    return mesh;
  const auto is_boundary = [](const auto &link) { return link.cell == CoarseMesh::none; };
  for (CoarseMesh::Cell &cell : mesh.cells) {
    if (is_simplex(cell.shape) || !std::all_of(cell.links.begin(), cell.links.end(), is_boundary))
      continue;
    for (int corner = 0; corner < corner_count(cell.shape); ++corner) {
      const Point position = mesh.vertices[cell.corners[corner]];
      cell.corners[corner] = mesh.vertices.size();
      if (!mesh.periodic_twins.empty())
        mesh.periodic_twins.push_back(cell.corners[corner]);
      mesh.vertices.push_back(position);
    }
  }
  return mesh;
}

} // namespace

Domain::Domain(CoarseMesh mesh)
    : coarse(std::make_shared<CoarseMesh>(with_lone_cells_detached(std::move(mesh)))) {
  const bool simplices = std::any_of(coarse->cells.begin(), coarse->cells.end(),
                                     [](const auto &cell) { return is_simplex(cell.shape); });
  // p4est knows a face by its vertices, which are ambiguous at the axis of a rotation.
  const bool may_have_axis = coarse->dimension == 2 && coarse->has_turned_faces;
  forest = simplices || coarse->dimension == 1 || may_have_axis ? make_simplex_forest(coarse)
                                                                : make_p4est_forest(coarse);
}

Mesh::Mesh(Domain domain, std::vector<Leaf> owned)
    : domain_(std::move(domain)), owned_count_(owned.size()), leaves_(std::move(owned)) {
  std::vector<Exchange::Run> runs;
  if (parallel::size() > 1) {
    Forest::Ghosts ghosts = domain_.forest->ghosts(leaves_);
    leaves_.insert(leaves_.end(), ghosts.leaves.begin(), ghosts.leaves.end());
    ghost_indices_ = std::move(ghosts.indices);
    for (const std::uint64_t index : ghost_indices_)
      runs.push_back({index, 1});
  }
  exchange_ = Exchange(owned_count_, runs);

  faces_ = find_faces(coarse(), leaves_);
  const auto has_owned_cell = [&](const MeshFace &f) {
    return is_owned(f.cells[0]) || is_owned(f.cells[1]);
  };
  owned_face_count_ =
      std::stable_partition(faces_.begin(), faces_.end(), has_owned_cell) - faces_.begin();
  has_hanging_faces_ = parallel::any(
      std::any_of(faces_.begin(), faces_.end(), [](const MeshFace &face) { return face.hanging; }));
}

Point Mesh::position(std::uint32_t cell, const Point &reference) const {
  return coarse().map(leaves_[cell].tree, map_to_ancestor(shape(cell), leaves_[cell])(reference));
}

} // namespace saltus
