#include "conforming_bisection.h"
#include "touching_leaves.h"

#include <saltus/base/disjoint_sets.h>
#include <saltus/base/parallel.h>
#include <saltus/mesh/forest.h>
#include <saltus/mesh/mesh.h>

#include <algorithm>
#include <map>

namespace saltus {
namespace {

/// The most that a cell has here: this forest holds no hexahedra.
constexpr std::uint32_t corners_per_cell = 4;

/// A cell touches a vertex: one of its corners, or a vertex that hangs on it.
struct Contact {
  std::uint32_t cell;
  std::uint32_t vertex;
};

/// Finds the vertices by joining the cells' corners across faces. A vertex is numbered as one of
/// those corners, corners_per_cell * cell + corner.
std::vector<Contact> find_contacts(const Mesh &mesh) {
  const auto shape = [&](std::uint32_t cell) { return mesh.shape(cell); };
  DisjointSets vertices(std::size_t{corners_per_cell} * mesh.size());
  std::vector<Contact> contacts;
  for (const MeshFace &face : mesh.all_faces()) {
    if (face.at_boundary())
      continue;
    const auto slot = [&](int side, int corner) {
      const std::uint32_t cell = face.cells[side];
      return corners_per_cell * cell + face_corner(shape(cell), face.placements[side].face, corner);
    };
    for (int i = 0; i < mesh.dimension(); ++i) {
      // See Placement::corners: 0, 2 and 6 are the face's own corners.
      constexpr int edge_midpoint = 1;
      constexpr int third_corner = 6;
      const int code = face.placements[1].corners[i];
      if (code == edge_midpoint)
        contacts.push_back({face.cells[1], slot(0, i)});
      else
        vertices.join(slot(0, i), slot(1, code == third_corner ? 2 : code / 2));
    }
  }
  for (std::uint32_t cell = 0; cell < mesh.size(); ++cell)
    for (int i = 0; i < corner_count(shape(cell)); ++i)
      contacts.push_back({cell, corners_per_cell * cell + i});
  for (Contact &contact : contacts)
    contact.vertex = vertices.find(contact.vertex);
  return contacts;
}

/// Withdraws the coarsening of owned cells whose families are not to be coarsened whole. Returns
/// whether any changed.
bool cancel_partial_coarsening(const Mesh &mesh, std::span<Change> changes) {
  const int dimension = mesh.dimension();
  std::map<Leaf, int> votes;
  for (std::uint32_t cell = 0; cell < mesh.size(); ++cell)
    if (changes[cell] == Change::coarsen)
      ++votes[mesh.leaves()[cell].parent(dimension)];
  bool changed = false;
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell)
    if (changes[cell] == Change::coarsen &&
        votes[mesh.leaves()[cell].parent(dimension)] < 1 << dimension) {
      changes[cell] = Change::keep;
      changed = true;
    }
  return changed;
}

/// Refines owned cells, or keeps them from coarsening, where one that they touch would be two
/// levels finer. Returns whether any did.
bool enforce_balance(const Mesh &mesh, const std::vector<Contact> &contacts,
                     std::span<Change> changes) {
  const auto new_level = [&](std::uint32_t cell) {
    return mesh.leaves()[cell].level + static_cast<int>(changes[cell]);
  };
  std::vector<int> finest(std::size_t{corners_per_cell} * mesh.size(), 0);
  for (const Contact &contact : contacts)
    finest[contact.vertex] = std::max(finest[contact.vertex], new_level(contact.cell));
  bool changed = false;
  for (const Contact &contact : contacts)
    if (mesh.is_owned(contact.cell) && new_level(contact.cell) + 1 < finest[contact.vertex]) {
      changes[contact.cell] = static_cast<Change>(static_cast<int>(changes[contact.cell]) + 1);
      changed = true;
    }
  return changed;
}

/// Whether the mesh is one of bisected tetrahedra. Collective, as a rank may have no cells.
bool is_bisected(const Mesh &mesh) {
  return parallel::any(mesh.owned_count() > 0 && mesh.leaves()[0].is_bisected());
}

/// The level that a change asks of a bisected cell.
std::uint8_t target_level(const Leaf &leaf, Change change, int least_halvings) {
  const int levels = leaf.levels_per_halving();
  return change == Change::refine    ? levels * (leaf.whole_halvings() + 1)
         : change == Change::coarsen ? std::max(leaf.level - levels, levels * least_halvings)
                                     : leaf.level;
}

/// Keeps the 2:1 balance by iterating over the cells at each vertex, or conformity by bisection.
class SimplexForest : public Forest {
public:
  explicit SimplexForest(std::shared_ptr<const CoarseMesh> coarse) : coarse_(std::move(coarse)) {}

  Ghosts ghosts(std::span<const Leaf> owned) const override {
    return touching_leaves(*coarse_, owned);
  }

  std::vector<Leaf> adapt(const Mesh &mesh, std::span<const Change> requested) const override {
    if (is_bisected(mesh)) {
      std::vector<std::uint8_t> targets;
      for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell)
        targets.push_back(target_level(mesh.leaves()[cell], requested[cell], coarse_->base_level));
      return adapt_by_bisection(mesh, std::move(targets));
    }
    const std::vector<Contact> contacts = find_contacts(mesh);
    std::vector<Change> changes(requested.begin(), requested.end());
    for (bool changed = true; changed; changed = parallel::any(changed)) {
      changes = mesh.with_ghosts(std::move(changes));
      changed = cancel_partial_coarsening(mesh, changes);
      changed = enforce_balance(mesh, contacts, changes) || changed;
    }
    return apply_changes(mesh.dimension(), mesh.leaves(), changes, mesh.owned_count());
  }

  std::vector<Leaf> halve(const Mesh &mesh) const override {
    if (!is_bisected(mesh))
      return Forest::halve(mesh);
    std::vector<std::uint8_t> targets;
    for (const Leaf &leaf : mesh.owned_leaves())
      targets.push_back(leaf.level + leaf.levels_per_halving());
    return adapt_by_bisection(mesh, std::move(targets));
  }

private:
  std::shared_ptr<const CoarseMesh> coarse_;
};

} // namespace

std::shared_ptr<const Forest> make_simplex_forest(std::shared_ptr<const CoarseMesh> coarse) {
  return std::make_shared<SimplexForest>(std::move(coarse));
}

} // namespace saltus
