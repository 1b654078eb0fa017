#include <saltus/base/disjoint_sets.h>
#include <saltus/base/parallel.h>
#include <saltus/space/unknowns.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <span>
#include <tuple>
#include <unordered_map>

namespace saltus {
namespace {

using Term = Unknowns::Term;

/// Values of basis functions that differ by less than this are equal up to rounding.
constexpr double weight_tolerance = 1e-11;

/// How the nodes of a face's first cell follow from those of the second.
struct FaceConstraints {
  /// Nodes of the first and the second cell that coincide.
  std::vector<std::pair<unsigned, unsigned>> equal;
  /// The other nodes of the first cell, with their masters in the second, sorted by weight.
  std::vector<std::pair<unsigned, std::vector<Term>>> hanging;
};

FaceConstraints find_constraints(const Element &first, const Element &second,
                                 const MeshFace &face) {
  const AffineMap map = face.placements[1].map_to_cell(second.shape());
  const QuadratureRule &points = QuadratureRule::nodes(face_shape(first.shape()), first.degree());
  FaceConstraints constraints;
  for (unsigned q = 0; q < points.size(); ++q) {
    const DenseMatrix values = second.table(std::array<Point, 1>{map(points.points[q])});
    std::vector<Term> terms;
    for (const unsigned node : face_nodes(second, face.placements[1].face))
      if (std::abs(values(0, node)) > weight_tolerance)
        terms.push_back({node, values(0, node)});
    std::sort(terms.begin(), terms.end(),
              [](const Term &a, const Term &b) { return a.weight < b.weight; });
    const unsigned node = face_nodes(first, face.placements[0].face)[q];
    if (terms.size() == 1)
      constraints.equal.emplace_back(node, terms[0].index);
    else
      constraints.hanging.emplace_back(node, std::move(terms));
  }
  return constraints;
}

const FaceConstraints &cached_constraints(const Element &first, const Element &second,
                                          const MeshFace &face) {
  static std::map<std::tuple<const Element *, const Element *, int, std::uint32_t>, FaceConstraints>
      cache;
  const auto [entry, is_new] =
      cache.try_emplace({&first, &second, face.placements[0].face, face.placements[1].code()});
  if (is_new)
    entry->second = find_constraints(first, second, face);
  return entry->second;
}

} // namespace

/// Joins the nodes of a discontinuous space that coincide. Going through the faces alone treats all
/// shapes, orientations and periodic sides alike. A class of nodes is named by its first node.
class ContinuousNumbering {
public:
  ContinuousNumbering(const Mesh &mesh, int degree, std::vector<bool> joined_interfaces)
      : mesh_(mesh), by_cell_(Unknowns::discontinuous(
                         mesh, std::vector<std::uint8_t>(mesh.owned_count(), degree))) {
    by_cell_.joined_interfaces_ = std::move(joined_interfaces);
    DisjointSets classes(by_cell_.start(mesh.size()));
    join_equal_nodes(classes);
    find_hanging_nodes(classes);
    class_of_ = classes.release();
    for (const MeshFace &face : mesh.faces())
      for (int side = 0; may_jump_across(face) && side < 2; ++side)
        if (const std::uint32_t cell = face.cells[side]; !mesh.is_owned(cell))
          for (const unsigned node : face_nodes(by_cell_.element(cell), face.placements[side].face))
            across_interfaces_[cell].push_back(node);
  }

  /// Numbers the classes: first this rank's, then the ghosts, then the hanging ones. A class that
  /// several ranks have belongs to the lowest. Call it once. Collective.
  Unknowns number() {
    Unknowns result = by_cell_;
    result.continuous_ = true;
    result.ghost_indices_.clear();
    // For each class, its local index, or what keeps it from being one of this rank's unknowns.
    Buffer<std::uint32_t> local(class_of_.size(), unset);
    for (std::uint32_t cell = mesh_.owned_count(); cell < mesh_.size(); ++cell)
      if (mesh_.owned_count() > 0 && mesh_.global_index(cell) < mesh_.global_index(0))
        for (std::size_t node = by_cell_.start(cell); node < by_cell_.start(cell + 1); ++node)
          local[class_of_[node]] = foreign;
    for (const auto &[node, terms] : hanging_)
      local[node] = hanging;
    std::uint32_t count = 0;
    for (std::size_t node = 0; node < by_cell_.size(); ++node)
      if (class_of_[node] == node && local[node] == unset)
        local[node] = count++;
    result.size_ = count;

    std::vector<Exchange::Run> runs;
    if (parallel::size() > 1)
      result.ghost_indices_ = number_ghosts(local, count);
    for (const std::uint64_t index : result.ghost_indices_)
      runs.push_back({index, 1});
    result.exchange_ = Exchange(count, runs);

    count += result.ghost_count();
    for (const auto &[node, terms] : hanging_) {
      if (node >= by_cell_.size() && !hanging_on_ghosts_.contains(node))
        continue;
      local[node] = count++;
      for (const Term &term : terms)
        result.hanging_terms_.push_back({local[class_of_[term.index]], term.weight});
      result.hanging_starts_.push_back(result.hanging_terms_.size());
    }
    class_of_.resize(across_interfaces_.empty() ? by_cell_.size() : class_of_.size());
    for (std::uint32_t &entry : class_of_)
      entry = local[entry];
    complete_ghosts();
    result.indices_ = std::move(class_of_);
    return result;
  }

private:
  /// Marks in place of a class's local index: it has none yet, a lower rank owns it, or it hangs.
  static constexpr std::uint32_t unset = ~0U;
  static constexpr std::uint32_t foreign = unset - 1;
  static constexpr std::uint32_t hanging = unset - 2;

  bool may_jump_across(const MeshFace &face) const {
    return face.interface != no_interface && !by_cell_.joins(face.interface);
  }

  const FaceConstraints &constraints(const MeshFace &face) const {
    return cached_constraints(by_cell_.element(face.cells[0]), by_cell_.element(face.cells[1]),
                              face);
  }

  void join_equal_nodes(DisjointSets &classes) const {
    for (const MeshFace &face : mesh_.all_faces())
      if (!face.at_boundary() && !may_jump_across(face))
        for (const auto &[first, second] : constraints(face).equal)
          classes.join(by_cell_.index(face.cells[0], first), by_cell_.index(face.cells[1], second));
  }

  void find_hanging_nodes(DisjointSets &classes) {
    const auto same_weight = [](const Term &a, const Term &b) {
      return b.weight - a.weight < weight_tolerance;
    };
    for (const MeshFace &face : mesh_.all_faces()) {
      if (!face.hanging || may_jump_across(face))
        continue;
      for (const auto &[node, local_terms] : constraints(face).hanging) {
        std::vector<Term> terms = local_terms;
        for (Term &term : terms)
          term.index = by_cell_.index(face.cells[1], term.index);
        const auto [known, is_new] =
            hanging_.try_emplace(classes.find(by_cell_.index(face.cells[0], node)), terms);
        // Two coarse cells that share only an edge meet in no face, but a node that hangs on that
        // edge hangs on both: its weights tell which of their nodes are the same.
        if (!is_new && std::adjacent_find(terms.begin(), terms.end(), same_weight) == terms.end())
          for (std::size_t i = 0; i < terms.size(); ++i)
            classes.join(terms[i].index, known->second[i].index);
      }
    }
  }

  /// On a ghost cell beside an interface, gives each node without an index that of another node of
  /// the cell. Such a node either lies off the interface, where its basis function vanishes, or,
  /// rarely, hangs on a cell that this rank does not see.
  void complete_ghosts() {
    for (const auto &[cell, nodes] : across_interfaces_) {
      const std::span indices(&class_of_[by_cell_.start(cell)], by_cell_.element(cell).size());
      std::uint32_t known = unset;
      for (const unsigned node : nodes)
        known = std::min(known, indices[node]);
      std::ranges::replace_if(
          indices, [](std::uint32_t index) { return index >= hanging; }, known);
    }
  }

  /// Gives local indices to the other ranks' unknowns that this rank's cells need, and returns
  /// their global ones. Collective.
  std::vector<std::uint64_t> number_ghosts(Buffer<std::uint32_t> &local, std::uint32_t count) {
    constexpr std::uint64_t no_index = ~std::uint64_t{0};
    const std::uint64_t first = parallel::sum_before(count);
    std::unordered_map<std::uint32_t, std::uint64_t> global;
    Buffer<std::uint64_t> at_nodes(class_of_.size());
    // The first round completes the owned cells, and the second their ghosts.
    for (int round = 0; round < 2; ++round) {
      for (std::size_t node = 0; node < by_cell_.size(); ++node) {
        const std::uint32_t index = local[class_of_[node]];
        at_nodes[node] = index < count                    ? first + index
                         : round == 1 && index == foreign ? global.at(class_of_[node])
                                                          : no_index;
      }
      by_cell_.exchange_.fetch(at_nodes.data(), at_nodes.data() + by_cell_.size());
      for (std::size_t node = by_cell_.size(); node < at_nodes.size(); ++node)
        if (at_nodes[node] != no_index)
          global[class_of_[node]] = at_nodes[node];
    }

    std::map<std::uint64_t, std::vector<std::uint32_t>> needed;
    const auto give_local_index = [&](std::uint32_t node) {
      if (local[node] < count)
        return;
      const std::uint64_t index = global.at(node);
      if (index - first < count)
        local[node] = index - first;
      else
        needed[index].push_back(node);
    };
    for (std::uint32_t node = 0; node < by_cell_.size(); ++node)
      if (local[node] == foreign)
        give_local_index(node);
    for (const auto &[node, terms] : hanging_)
      if (node < by_cell_.size())
        for (const Term &term : terms)
          give_local_index(class_of_[term.index]);
    const auto is_known = [&](std::uint32_t node) {
      return local[node] < count || global.contains(node);
    };
    for (const auto &[cell, nodes] : across_interfaces_)
      for (const unsigned node : nodes) {
        const std::uint32_t name = class_of_[by_cell_.index(cell, node)];
        const auto masters = hanging_.find(name);
        if (masters == hanging_.end()) {
          if (is_known(name))
            give_local_index(name);
        } else if (std::ranges::all_of(masters->second, [&](const Term &term) {
                     return is_known(class_of_[term.index]);
                   })) {
          hanging_on_ghosts_.insert(name);
          for (const Term &term : masters->second)
            give_local_index(class_of_[term.index]);
        }
      }
    std::vector<std::uint64_t> ghosts;
    for (const auto &[index, nodes] : needed) {
      for (const std::uint32_t node : nodes)
        local[node] = count + ghosts.size();
      ghosts.push_back(index);
    }
    return ghosts;
  }

  const Mesh &mesh_;
  /// The discontinuous numbering, whose indices name the nodes here.
  Unknowns by_cell_;
  /// For each node, the first node of its class.
  Buffer<std::uint32_t> class_of_;
  /// The masters of each hanging class. They are never hanging themselves, as cells that touch
  /// differ by one level at most.
  std::map<std::uint32_t, std::vector<Term>> hanging_;
  /// For each ghost that has an interface with an owned cell, its nodes there.
  std::map<std::uint32_t, std::vector<unsigned>> across_interfaces_;
  /// The hanging classes among the nodes of `across_interfaces_` whose masters this rank knows.
  std::set<std::uint32_t> hanging_on_ghosts_;
};

Unknowns Unknowns::continuous(const Mesh &mesh, int degree,
                              const std::vector<bool> &fixed_boundaries,
                              std::vector<bool> joined_interfaces) {
  Unknowns unknowns = ContinuousNumbering(mesh, degree, std::move(joined_interfaces)).number();
  const std::vector<bool> fixed = unknowns.on_boundaries(fixed_boundaries);
  for (std::uint32_t i = 0; i < unknowns.size(); ++i)
    if (fixed[i])
      unknowns.fixed_.push_back(i);
  return unknowns;
}

} // namespace saltus
