#include <saltus/base/disjoint_sets.h>
#include <saltus/base/parallel.h>
#include <saltus/mesh/forest.h>
#include <saltus/mesh/mesh.h>

#include <algorithm>

namespace saltus {
namespace {

constexpr std::uint32_t corners_per_cell = 4;

/// A cell touches a vertex: one of its corners, or a vertex that hangs on it.
struct Contact {
  std::uint32_t cell;
  std::uint32_t vertex;
};

std::vector<Contact> find_contacts(const CoarseMesh &coarse, std::span<const Leaf> leaves) {
  const auto shape = [&](std::uint32_t cell) { return coarse.cells[leaves[cell].tree].shape; };
  DisjointSets vertices(corners_per_cell * leaves.size());
  std::vector<Contact> contacts;
  for (const MeshFace &face : find_faces(coarse, leaves)) {
    if (face.at_boundary())
      continue;
    const auto slot = [&](int side, int corner) {
      const std::uint32_t cell = face.cells[side];
      return corners_per_cell * cell + face_corner(shape(cell), face.placements[side].face, corner);
    };
    for (int i = 0; i < coarse.dimension; ++i) {
      const int code = face.placements[1].corners[i];
      if (code == 1)
        contacts.push_back({face.cells[1], slot(0, i)});
      else
        vertices.join(slot(0, i), slot(1, code == 6 ? 2 : code / 2));
    }
  }
  for (std::uint32_t cell = 0; cell < leaves.size(); ++cell)
    for (int i = 0; i < corner_count(shape(cell)); ++i)
      contacts.push_back({cell, corners_per_cell * cell + i});
  for (Contact &contact : contacts)
    contact.vertex = vertices.find(contact.vertex);
  return contacts;
}

/// Withdraws the coarsening of families that do not all agree to it.
void keep_divided_families(int dimension, std::span<const Leaf> leaves, std::span<Change> changes) {
  const std::size_t children = 1U << dimension;
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    if (changes[i] != Change::coarsen)
      continue;
    bool whole = i + children <= leaves.size();
    for (std::size_t k = 0; whole && k < children; ++k)
      whole = changes[i + k] == Change::coarsen &&
              leaves[i + k] == leaves[i].parent(dimension).child(dimension, static_cast<int>(k));
    if (whole)
      i += children - 1;
    else
      changes[i] = Change::keep;
  }
}

class GatheringForest : public Forest {
public:
  explicit GatheringForest(std::shared_ptr<const CoarseMesh> coarse) : coarse_(std::move(coarse)) {}

  Ghosts ghosts(std::span<const Leaf> owned) const override {
    const std::vector<Leaf> leaves = parallel::all_gather(std::vector(owned.begin(), owned.end()));
    const std::uint64_t first = parallel::sum_before(owned.size());
    const auto is_owned = [&](std::uint32_t cell) { return cell - first < owned.size(); };
    const std::vector<Contact> contacts = find_contacts(*coarse_, leaves);
    std::vector<bool> touched(corners_per_cell * leaves.size());
    for (const Contact &contact : contacts)
      if (is_owned(contact.cell))
        touched[contact.vertex] = true;
    Ghosts ghosts;
    for (const Contact &contact : contacts)
      if (touched[contact.vertex] && !is_owned(contact.cell))
        ghosts.indices.push_back(contact.cell);
    std::sort(ghosts.indices.begin(), ghosts.indices.end());
    ghosts.indices.erase(std::unique(ghosts.indices.begin(), ghosts.indices.end()),
                         ghosts.indices.end());
    for (const std::uint64_t index : ghosts.indices)
      ghosts.leaves.push_back(leaves[index]);
    return ghosts;
  }

  std::vector<Leaf> adapt(const Mesh &mesh, std::span<const Change> wishes) const override {
    const int dimension = coarse_->dimension;
    const auto owned = mesh.owned_leaves();
    const std::vector<Leaf> leaves = parallel::all_gather(std::vector(owned.begin(), owned.end()));
    std::vector<Change> changes = parallel::all_gather(std::vector(wishes.begin(), wishes.end()));
    const std::vector<Contact> contacts = find_contacts(*coarse_, leaves);
    const auto new_level = [&](std::uint32_t cell) {
      return leaves[cell].level + static_cast<int>(changes[cell]);
    };
    std::vector<int> finest(corners_per_cell * leaves.size(), 0);
    for (bool balanced = false; !balanced;) {
      keep_divided_families(dimension, leaves, changes);
      for (const Contact &contact : contacts)
        finest[contact.vertex] = std::max(finest[contact.vertex], new_level(contact.cell));
      balanced = true;
      for (const Contact &contact : contacts)
        if (new_level(contact.cell) + 1 < finest[contact.vertex]) {
          changes[contact.cell] = static_cast<Change>(static_cast<int>(changes[contact.cell]) + 1);
          balanced = false;
        }
    }
    const std::vector<Leaf> all = apply_changes(dimension, leaves, changes, leaves.size());
    const auto start = [&](int rank) {
      return all.begin() + static_cast<std::ptrdiff_t>(all.size() * rank / parallel::size());
    };
    return {start(parallel::rank()), start(parallel::rank() + 1)};
  }

private:
  std::shared_ptr<const CoarseMesh> coarse_;
};

} // namespace

std::shared_ptr<const Forest> make_gathering_forest(std::shared_ptr<const CoarseMesh> coarse) {
  return std::make_shared<GatheringForest>(std::move(coarse));
}

} // namespace saltus
