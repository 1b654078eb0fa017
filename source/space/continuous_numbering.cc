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

/// How the nodes of a face's first cell follow from those of the second.
struct Coupling {
  std::vector<std::pair<unsigned, unsigned>> equal;
  /// Terms are sorted by weight.
  std::vector<std::pair<unsigned, std::vector<Term>>> hanging;
};

Coupling couple(const Element &first, const Element &second, const MeshFace &face) {
  const Frame frame = face.placements[1].frame(second.shape());
  const Rule &points = Rule::nodes(face_shape(first.shape()), first.degree());
  Coupling coupling;
  for (unsigned q = 0; q < points.size(); ++q) {
    const DenseMatrix values = second.table(std::array<Point, 1>{frame(points.points[q])});
    std::vector<Term> terms;
    for (const unsigned node : face_nodes(second, face.placements[1].face))
      if (std::abs(values(0, node)) > 1e-11)
        terms.push_back({node, values(0, node)});
    std::sort(terms.begin(), terms.end(),
              [](const Term &a, const Term &b) { return a.weight < b.weight; });
    const unsigned node = face_nodes(first, face.placements[0].face)[q];
    if (terms.size() == 1)
      coupling.equal.emplace_back(node, terms[0].index);
    else
      coupling.hanging.emplace_back(node, std::move(terms));
  }
  return coupling;
}

const Coupling &coupling_of(const Element &first, const Element &second, const MeshFace &face) {
  static std::map<std::tuple<const Element *, const Element *, int, std::uint32_t>, Coupling> cache;
  const auto [entry, is_new] =
      cache.try_emplace({&first, &second, face.placements[0].face, face.placements[1].code()});
  if (is_new)
    entry->second = couple(first, second, face);
  return entry->second;
}

} // namespace

/// Joins the nodes of a discontinuous space that coincide. Going through the faces alone treats all
/// shapes, orientations and periodic sides alike. A class of nodes is named by its first node.
class ContinuousNumbering {
public:
  ContinuousNumbering(const Mesh &mesh, int degree, std::vector<bool> joined_interfaces)
      : mesh_(mesh), cells_(Unknowns::discontinuous(
                         mesh, std::vector<std::uint8_t>(mesh.owned_count(), degree))) {
    cells_.joined_interfaces_ = std::move(joined_interfaces);
    DisjointSets classes(cells_.start(mesh.size()));
    join_equal_nodes(classes);
    find_hanging_nodes(classes);
    class_of_ = classes.release();
    for (const MeshFace &face : mesh.faces())
      for (int side = 0; is_cut(face) && side < 2; ++side)
        if (const std::uint32_t cell = face.cells[side]; !mesh.is_owned(cell))
          for (const unsigned node : face_nodes(cells_.element(cell), face.placements[side].face))
            across_interfaces_[cell].push_back(node);
  }

  Unknowns number() {
    Unknowns result = cells_;
    result.continuous_ = true;
    result.ghost_indices_.clear();
    // For each class, its local index, or what keeps it from being one of this rank's unknowns.
    Buffer<std::uint32_t> local(class_of_.size(), unset);
    for (std::uint32_t cell = mesh_.owned_count(); cell < mesh_.size(); ++cell)
      if (mesh_.owned_count() > 0 && mesh_.global_index(cell) < mesh_.global_index(0))
        for (std::size_t node = cells_.start(cell); node < cells_.start(cell + 1); ++node)
          local[class_of_[node]] = foreign;
    for (const auto &[node, terms] : hanging_)
      local[node] = hanging;
    std::uint32_t count = 0;
    for (std::size_t node = 0; node < cells_.size(); ++node)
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
      if (node >= cells_.size() && !hanging_on_ghosts_.contains(node))
        continue;
      local[node] = count++;
      for (const Term &term : terms)
        result.hanging_terms_.push_back({local[class_of_[term.index]], term.weight});
      result.hanging_starts_.push_back(result.hanging_terms_.size());
    }
    class_of_.resize(across_interfaces_.empty() ? cells_.size() : class_of_.size());
    for (std::uint32_t &entry : class_of_)
      entry = local[entry];
    complete_ghosts();
    result.indices_ = std::move(class_of_);
    return result;
  }

private:
  static constexpr std::uint32_t unset = ~0U;
  static constexpr std::uint32_t foreign = unset - 1;
  static constexpr std::uint32_t hanging = unset - 2;

  bool is_cut(const MeshFace &face) const {
    return face.interface != no_interface && !cells_.joins(face.interface);
  }

  const Coupling &coupling(const MeshFace &face) const {
    return coupling_of(cells_.element(face.cells[0]), cells_.element(face.cells[1]), face);
  }

  void join_equal_nodes(DisjointSets &classes) const {
    for (const MeshFace &face : mesh_.all_faces())
      if (!face.at_boundary() && !is_cut(face))
        for (const auto &[first, second] : coupling(face).equal)
          classes.join(cells_.index(face.cells[0], first), cells_.index(face.cells[1], second));
  }

  void find_hanging_nodes(DisjointSets &classes) {
    const auto same_weight = [](const Term &a, const Term &b) {
      return b.weight - a.weight < 1e-11;
    };
    for (const MeshFace &face : mesh_.all_faces()) {
      if (!face.hanging || is_cut(face))
        continue;
      for (const auto &[node, local_terms] : coupling(face).hanging) {
        std::vector<Term> terms = local_terms;
        for (Term &term : terms)
          term.index = cells_.index(face.cells[1], term.index);
        const auto [known, is_new] =
            hanging_.try_emplace(classes.find(cells_.index(face.cells[0], node)), terms);
        // Two coarse cells that share only an edge meet in no face, but a node that hangs on that
        // edge hangs on both: its weights tell which of their nodes are the same.
        if (!is_new && std::adjacent_find(terms.begin(), terms.end(), same_weight) == terms.end())
          for (std::size_t i = 0; i < terms.size(); ++i)
            classes.join(terms[i].index, known->second[i].index);
      }
    }
  }

  /// Gives the nodes of ghosts beside interfaces that have no index one of the same cell. Those off
  /// the interface do not count there. The others hang on a cell out of sight, which is rare.
  void complete_ghosts() {
    for (const auto &[cell, nodes] : across_interfaces_) {
      const std::span indices(&class_of_[cells_.start(cell)], cells_.element(cell).size());
      std::uint32_t known = unset;
      for (const unsigned node : nodes)
        known = std::min(known, indices[node]);
      std::ranges::replace_if(
          indices, [](std::uint32_t index) { return index >= hanging; }, known);
    }
  }

  /// Gives local indices to the other ranks' unknowns that this rank's cells need, and returns
  /// their global ones.
  std::vector<std::uint64_t> number_ghosts(Buffer<std::uint32_t> &local, std::uint32_t count) {
    constexpr std::uint64_t unknown = ~std::uint64_t{0};
    const std::uint64_t first = parallel::sum_before(count);
    std::unordered_map<std::uint32_t, std::uint64_t> global;
    Buffer<std::uint64_t> at_nodes(class_of_.size());
    // The first round completes the owned cells, and the second their ghosts.
    for (int round = 0; round < 2; ++round) {
      for (std::size_t node = 0; node < cells_.size(); ++node) {
        const std::uint32_t index = local[class_of_[node]];
        at_nodes[node] = index < count                    ? first + index
                         : round == 1 && index == foreign ? global.at(class_of_[node])
                                                          : unknown;
      }
      cells_.exchange_.fetch(at_nodes.data(), at_nodes.data() + cells_.size());
      for (std::size_t node = cells_.size(); node < at_nodes.size(); ++node)
        if (at_nodes[node] != unknown)
          global[class_of_[node]] = at_nodes[node];
    }

    std::map<std::uint64_t, std::vector<std::uint32_t>> needed;
    const auto need = [&](std::uint32_t node) {
      if (local[node] < count)
        return;
      const std::uint64_t index = global.at(node);
      if (index - first < count)
        local[node] = index - first;
      else
        needed[index].push_back(node);
    };
    for (std::uint32_t node = 0; node < cells_.size(); ++node)
      if (local[node] == foreign)
        need(node);
    for (const auto &[node, terms] : hanging_)
      if (node < cells_.size())
        for (const Term &term : terms)
          need(class_of_[term.index]);
    const auto is_known = [&](std::uint32_t node) {
      return local[node] < count || global.contains(node);
    };
    for (const auto &[cell, nodes] : across_interfaces_)
      for (const unsigned node : nodes) {
        const std::uint32_t name = class_of_[cells_.index(cell, node)];
        const auto masters = hanging_.find(name);
        if (masters == hanging_.end()) {
          if (is_known(name))
            need(name);
        } else if (std::ranges::all_of(masters->second, [&](const Term &term) {
                     return is_known(class_of_[term.index]);
                   })) {
          hanging_on_ghosts_.insert(name);
          for (const Term &term : masters->second)
            need(class_of_[term.index]);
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
  Unknowns cells_;
  Buffer<std::uint32_t> class_of_;
  /// Masters are never hanging themselves, as cells that touch differ by one level at most.
  std::map<std::uint32_t, std::vector<Term>> hanging_;
  /// For each ghost that has an interface with an owned cell, its nodes there.
  std::map<std::uint32_t, std::vector<unsigned>> across_interfaces_;
  /// The hanging ones among those.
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
