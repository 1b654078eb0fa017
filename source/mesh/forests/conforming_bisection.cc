#include "conforming_bisection.h"

#include <saltus/base/parallel.h>
#include <saltus/mesh/bisection.h>

#include <boost/container_hash/hash.hpp>
#include <saltus/base/assertions.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <optional>
#include <unordered_set>
#include <utility>

namespace saltus {
namespace {

/// Undoes one bisection wherever that keeps the mesh conforming. Returns the leaves, and updates
/// their targets; or nothing if no cell on any rank can merge.
std::optional<std::vector<Leaf>> merge_once(const Mesh &mesh, std::vector<std::uint8_t> &targets) {
  const std::span<const Leaf> leaves = mesh.leaves();
  std::vector<std::uint8_t> merges;
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell)
    merges.push_back(targets[cell] < leaves[cell].level ? 1 : 0);
  if (!parallel::any(std::ranges::count(merges, 1) > 0))
    return {};
  std::vector<std::uint8_t> newest;
  for (const Leaf &leaf : leaves)
    newest.push_back(MarkedTetrahedron::of(leaf).newest);

  // A cell's faces at its newest corner lead to its sibling, and around the edge that was cut.
  std::vector<std::uint32_t> siblings(mesh.owned_count(), MeshFace::none);
  std::vector<std::array<std::uint32_t, 2>> dependences;
  for (const MeshFace &face : mesh.faces())
    for (int side = 0; !face.at_boundary() && side < 2; ++side) {
      const std::uint32_t cell = face.cells[side];
      const std::uint32_t other = face.cells[1 - side];
      if (!mesh.is_owned(cell) || merges[cell] == 0 || face.placements[side].face == newest[cell])
        continue;
      if (face.placements[1 - side].face == newest[other])
        merges[cell] = 0;
      if (leaves[other].level > 0 && leaves[other].parent(3) == leaves[cell].parent(3))
        siblings[cell] = other;
      dependences.push_back({cell, other});
    }
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell)
    merges[cell] = siblings[cell] != MeshFace::none ? merges[cell] : 0;
  // A cell merges only if all cells around the vertex do: spread the refusals until none is new.
  for (bool changed = true; changed; changed = parallel::any(changed)) {
    merges = mesh.with_ghosts(std::move(merges));
    changed = false;
    for (const auto &[cell, other] : dependences)
      if (merges[cell] != 0 && merges[other] == 0) {
        merges[cell] = 0;
        changed = true;
      }
  }
  if (!parallel::any(std::ranges::count(merges, 1) > 0))
    return {};

  const std::vector<std::uint8_t> before = mesh.with_ghosts(std::exchange(targets, {}));
  std::vector<Leaf> merged;
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell)
    if (merges[cell] == 0) {
      merged.push_back(leaves[cell]);
      targets.push_back(before[cell]);
    } else if (leaves[cell].child_number(3, leaves[cell].level) == 0) {
      merged.push_back(leaves[cell].parent(3));
      targets.push_back(std::max(before[cell], before[siblings[cell]]));
    }
  return merged;
}

/// Bisects cells, and then all that have a face which was cut, until there are none.
class ConformingClosure {
public:
  explicit ConformingClosure(const Mesh &mesh)
      : mesh_(mesh), neighbours_(mesh.owned_count()), is_queued_(mesh.owned_count()) {
    for (auto &cells : neighbours_)
      cells.fill(MeshFace::none);
    for (const MeshFace &face : mesh.faces())
      for (int side = 0; !face.at_boundary() && side < 2; ++side)
        if (mesh.is_owned(face.cells[side]))
          neighbours_[face.cells[side]][face.placements[side].face] = face.cells[1 - side];
    rank_ends_ = parallel::all_gather(std::vector<std::uint64_t>{mesh.owned_count()});
    std::partial_sum(rank_ends_.begin(), rank_ends_.end(), rank_ends_.begin());
  }

  /// This rank's leaves, once each owned cell has reached its target level. Collective.
  std::vector<Leaf> refine(const std::vector<std::uint8_t> &targets) {
    for (std::uint32_t cell = 0; cell < mesh_.owned_count(); ++cell)
      if (targets[cell] > mesh_.leaves()[cell].level)
        bisect_cell(cell, targets[cell]);
    do {
      while (!queue_.empty()) {
        const std::uint32_t cell = queue_.back();
        queue_.pop_back();
        is_queued_[cell] = false;
        bisect_cell(cell, 0);
      }
      const std::uint64_t first = rank_ends_[parallel::rank()] - mesh_.owned_count();
      for (const auto &[rank, cuts] : parallel::exchange(std::exchange(outgoing_cuts_, {})))
        for (const Cut &cut : cuts) {
          cut_faces_.insert(cut.face);
          enqueue(cut.cell - first);
        }
    } while (parallel::any(!queue_.empty()));

    std::vector<Leaf> leaves;
    for (std::uint32_t cell = 0; cell < mesh_.owned_count(); ++cell)
      if (const auto pieces = pieces_.find(cell); pieces != pieces_.end())
        leaves.insert(leaves.end(), pieces->second.begin(), pieces->second.end());
      else
        leaves.push_back(mesh_.leaves()[cell]);
    return leaves;
  }

private:
  /// For another rank: a face that was cut, and the global index of a cell that it may lie on.
  struct Cut {
    FaceName face;
    std::uint64_t cell;
  };

  void enqueue(std::uint32_t cell) {
    if (!is_queued_[cell])
      queue_.push_back(cell);
    is_queued_[cell] = true;
  }

  /// Bisects the pieces of an owned cell as far as the target and the cut faces ask.
  void bisect_cell(std::uint32_t cell, int target) {
    const auto known = pieces_.find(cell);
    const std::vector<Leaf> before =
        known != pieces_.end() ? known->second : std::vector{mesh_.leaves()[cell]};
    std::vector<Leaf> after;
    for (const Leaf &leaf : before)
      bisect_piece(cell, leaf, MarkedTetrahedron::of(leaf), target, after);
    if (after.size() == before.size())
      return;
    pieces_[cell] = std::move(after);
    enqueue(cell);
    for (const std::uint32_t other : neighbours_[cell])
      if (mesh_.is_owned(other))
        enqueue(other);
  }

  /// Appends a piece of an owned cell to `leaves`; or its descendants, if it is coarser than the
  /// target or one of its faces was cut.
  void bisect_piece(std::uint32_t cell, const Leaf &leaf, const MarkedTetrahedron &piece,
                    int target, std::vector<Leaf> &leaves) {
    std::array<FaceName, 4> faces{};
    for (int face = 0; face < 4; ++face)
      faces[face] = name_of_face(mesh_.coarse(), leaf.tree, piece.corners, face);
    if (leaf.level >= target && std::ranges::none_of(faces, [&](const FaceName &face) {
          return cut_faces_.contains(face);
        }))
      return leaves.push_back(leaf);
    for (int face = 0; face < 4; ++face)
      if (face != piece.edge[0] && face != piece.edge[1] && cut_faces_.insert(faces[face]).second)
        announce_cut(cell, faces[face]);
    for (int number = 0; number < 2; ++number)
      bisect_piece(cell, leaf.child(3, number), piece.child(number), target, leaves);
  }

  /// Notes a cut face for the owners of the cell's ghost neighbours.
  void announce_cut(std::uint32_t cell, const FaceName &face) {
    for (const std::uint32_t other : neighbours_[cell])
      if (other != MeshFace::none && !mesh_.is_owned(other)) {
        const std::uint64_t index = mesh_.global_index(other);
        outgoing_cuts_[static_cast<int>(std::ranges::upper_bound(rank_ends_, index) -
                                        rank_ends_.begin())]
            .push_back({face, index});
      }
  }

  const Mesh &mesh_;
  std::vector<std::array<std::uint32_t, 4>> neighbours_;
  /// The global index after each rank's last cell.
  std::vector<std::uint64_t> rank_ends_;
  /// The leaves that each owned cell has become, if it was bisected.
  std::map<std::uint32_t, std::vector<Leaf>> pieces_;
  std::unordered_set<FaceName, boost::hash<FaceName>> cut_faces_;
  /// The owned cells to check again, because they or a neighbour were bisected.
  std::vector<std::uint32_t> queue_;
  std::vector<bool> is_queued_;
  /// By the rank to which the next exchange sends them.
  std::map<int, std::vector<Cut>> outgoing_cuts_;
};

} // namespace

std::vector<Leaf> adapt_by_bisection(const Mesh &mesh, std::vector<std::uint8_t> targets) {
  SALTUS_ASSERT_SIZE(targets.size(), mesh.owned_count());
  std::optional<Mesh> merged;
  while (auto leaves = merge_once(merged ? *merged : mesh, targets))
    merged.emplace(mesh.domain(), std::move(*leaves));
  return ConformingClosure(merged ? *merged : mesh).refine(targets);
}

} // namespace saltus
