// A rendezvous algorithm. Each junction, where cells can touch, gets a hash that is the same in
// every tree. The rank (hash mod ranks) collects the ranks that have the junction, and tells each
// of the others.
#include "touching_leaves.h"

#include <saltus/base/disjoint_sets.h>
#include <saltus/base/parallel.h>

#include <algorithm>
#include <bit>
#include <map>
#include <utility>

namespace saltus {
namespace {

/// The finalizer of the SplitMix64 generator.
std::uint64_t mix_bits(std::uint64_t value) {
  value = (value ^ value >> 30U) * 0xbf58476d1ce4e5b9U;
  value = (value ^ value >> 27U) * 0x94d049bb133111ebU;
  return value ^ value >> 31U;
}

/// Numbers points by their weights on the coarse vertices. Two that get the same by chance only
/// make a needless ghost.
class JunctionNumbers {
public:
  explicit JunctionNumbers(const CoarseMesh &coarse) : coarse_(coarse) {
    DisjointSets same(coarse.vertices.size());
    for (std::size_t c = 0; coarse.is_periodic() && c < coarse.cells.size(); ++c) {
      const CoarseMesh::Cell &cell = coarse.cells[c];
      for (int face = 0; face < face_count(cell.shape); ++face) {
        const CoarseMesh::Link &link = cell.links[face];
        for (int i = 0; link.cell != CoarseMesh::none && i < corner_count(face_shape(cell.shape));
             ++i) {
          const CoarseMesh::Cell &other = coarse.cells[link.cell];
          same.join(cell.corners[face_corner(cell.shape, face, i)],
                    other.corners[face_corner(other.shape, link.face, link.corners[i])]);
        }
      }
    }
    vertices_ = same.release();
  }

  /// Visits the numbers of a leaf's corners and, in 2D, of its edges' midpoints, where vertices
  /// hang.
  template <typename Visit>
  void for_each_junction(const Leaf &leaf, const Visit &visit) const {
    const Shape shape = coarse_.cells[leaf.tree].shape;
    const LatticeCorners corners = lattice_corners(shape, leaf);
    for (int i = 0; i < corner_count(shape); ++i)
      visit(number(leaf.tree, corners[i], corners[i]));
    for (int face = 0; coarse_.dimension == 2 && face < face_count(shape); ++face)
      visit(number(leaf.tree, corners[face_corner(shape, face, 0)],
                   corners[face_corner(shape, face, 1)]));
  }

private:
  /// The number of the midpoint of `a` and `b`. On the tree's boundary it is a sum over the coarse
  /// vertices, and so does not depend on their order in the tree.
  std::uint64_t number(std::uint32_t tree, const LatticePoint &a, const LatticePoint &b) const {
    const CoarseMesh::Cell &cell = coarse_.cells[tree];
    Point x{};
    for (int d = 0; d < 3; ++d)
      x[d] = static_cast<double>(a[d] + b[d]) /
             static_cast<double>(std::int64_t{2} << max_level(coarse_.dimension));
    std::uint64_t shared = 0;
    std::uint64_t inner = tree;
    bool is_inside = true;
    for (int corner = 0; corner < corner_count(cell.shape); ++corner) {
      const double weight = corner_weight(cell.shape, corner, x);
      is_inside = is_inside && weight != 0;
      inner = mix_bits(inner + std::bit_cast<std::uint64_t>(weight));
      shared += weight != 0 ? mix_bits(mix_bits(vertices_[cell.corners[corner]]) +
                                       std::bit_cast<std::uint64_t>(weight))
                            : 0;
    }
    return is_inside ? inner : shared;
  }

  const CoarseMesh &coarse_;
  /// For each vertex, the first of those that periodic sides make the same.
  Buffer<std::uint32_t> vertices_;
};

/// A junction, and a rank that has it.
struct Holder {
  std::uint64_t junction;
  std::uint64_t rank;
};

/// The holders of one junction. `holders` is sorted by the junction.
std::span<const Holder> holders_of(const std::vector<Holder> &holders, std::uint64_t junction) {
  return {std::ranges::lower_bound(holders, junction, {}, &Holder::junction),
          std::ranges::upper_bound(holders, junction, {}, &Holder::junction)};
}

/// The other ranks that have one of these junctions, sorted by the junction. Collective.
std::vector<Holder> other_holders(std::vector<std::uint64_t> junctions) {
  std::ranges::sort(junctions);
  junctions.erase(std::unique(junctions.begin(), junctions.end()), junctions.end());
  std::map<int, std::vector<std::uint64_t>> claims;
  for (const std::uint64_t junction : std::exchange(junctions, {}))
    claims[static_cast<int>(junction % parallel::size())].push_back(junction);

  std::vector<Holder> holders;
  for (const auto &[rank, claimed] : parallel::exchange(std::exchange(claims, {})))
    for (const std::uint64_t junction : claimed)
      holders.push_back({junction, static_cast<std::uint64_t>(rank)});
  std::ranges::sort(holders, {}, &Holder::junction);
  std::map<int, std::vector<Holder>> answers;
  for (const Holder &holder : holders)
    for (const Holder &other : holders_of(holders, holder.junction))
      if (other.rank != holder.rank)
        answers[static_cast<int>(holder.rank)].push_back(other);

  holders.clear();
  for (const auto &[rank, answer] : parallel::exchange(answers))
    holders.insert(holders.end(), answer.begin(), answer.end());
  std::ranges::sort(holders, {}, &Holder::junction);
  return holders;
}

} // namespace

Forest::Ghosts touching_leaves(const CoarseMesh &coarse, std::span<const Leaf> owned) {
  const JunctionNumbers numbers(coarse);
  std::vector<std::uint64_t> junctions;
  for (const Leaf &leaf : owned)
    numbers.for_each_junction(leaf, [&](std::uint64_t junction) { junctions.push_back(junction); });
  const std::vector<Holder> holders = other_holders(std::move(junctions));

  struct Ghost {
    Leaf leaf;
    std::uint64_t index;
  };
  std::map<int, std::vector<Ghost>> sent;
  std::uint64_t index = parallel::sum_before(owned.size());
  for (const Leaf &leaf : owned) {
    numbers.for_each_junction(leaf, [&](std::uint64_t junction) {
      for (const Holder &holder : holders_of(holders, junction))
        if (std::vector<Ghost> &list = sent[static_cast<int>(holder.rank)];
            list.empty() || list.back().index != index)
          list.push_back({leaf, index});
    });
    ++index;
  }
  Forest::Ghosts ghosts;
  for (const auto &[rank, list] : parallel::exchange(sent))
    for (const Ghost &ghost : list) {
      ghosts.leaves.push_back(ghost.leaf);
      ghosts.indices.push_back(ghost.index);
    }
  return ghosts;
}

} // namespace saltus
