#pragma once

#include <saltus/base/assertions.h>
#include <saltus/mesh/mesh.h>
#include <saltus/space/element.h>

namespace saltus {

/// The numbering of a discontinuous or a continuous space on a mesh.
///
/// Local indices run over this rank's unknowns, which are the entries of a Vector, then over
/// ghosts, and then over hanging nodes, which are combinations of the others.
class Unknowns {
public:
  /// A master of a hanging node: its local index, and its weight in the node's value.
  struct Term {
    std::uint32_t index;
    double weight;
  };

  /// Each cell has its own unknowns, in one piece. `degrees` are those of the owned cells.
  /// Collective.
  static Unknowns discontinuous(const Mesh &mesh, const std::vector<std::uint8_t> &degrees);
  /// Cells share the nodes on their faces, but for those on the interfaces that are not joined.
  /// Nodes on the marked boundaries are fixed. Collective.
  static Unknowns continuous(const Mesh &mesh, int degree,
                             const std::vector<bool> &fixed_boundaries,
                             std::vector<bool> joined_interfaces = {});

  bool is_continuous() const { return continuous_; }
  /// Whether a continuous space is continuous across the given interface too.
  bool joins(std::size_t interface) const {
    return interface < joined_interfaces_.size() && joined_interfaces_[interface];
  }
  const Mesh &mesh() const { return *mesh_; }
  const Element &element(std::uint32_t cell) const { return *elements_[cell]; }

  /// The number of unknowns that this rank owns.
  std::size_t size() const { return size_; }
  std::uint64_t global_size() const { return exchange_.global_count(); }
  std::size_t ghost_count() const { return ghost_indices_.size(); }
  /// The number of ghosts and hanging nodes: the local indices from size() on.
  std::size_t extra_count() const { return ghost_count() + hanging_starts_.size() - 1; }
  /// The global index of an owned unknown or a ghost. Hanging nodes have none.
  std::uint64_t global_index(std::size_t local) const {
    return local < size_ ? exchange_.first_owned() + local : ghost_indices_[local - size_];
  }

  /// The number of nodes on the cells before this one.
  std::size_t start(std::uint32_t cell) const { return starts_[cell]; }
  /// The local index of a cell's node. On a ghost cell, a continuous space knows only the nodes on
  /// its interfaces with owned cells; the ghost's other nodes get the index of one of those.
  std::size_t index(std::uint32_t cell, unsigned node) const {
    SALTUS_ASSERT_INDEX(node, element(cell).size());
    return continuous_ ? indices_[starts_[cell] + node] : starts_[cell] + node;
  }
  /// Of a continuous space: index() of all nodes of all owned cells.
  std::span<const std::uint32_t> indices() const {
    SALTUS_ASSERT(continuous_);
    return std::span(indices_).first(starts_[mesh_->owned_count()]);
  }
  /// Of a continuous space: index() of all nodes of one cell.
  const std::uint32_t *indices(std::uint32_t cell) const { return &indices_[starts_[cell]]; }
  bool is_hanging(std::size_t local) const { return local >= size_ + ghost_count(); }
  /// The terms whose sum is the value of the hanging node with the given local index.
  std::span<const Term> masters(std::size_t hanging) const {
    SALTUS_ASSERT(is_hanging(hanging));
    const std::size_t row = hanging - size_ - ghost_count();
    return std::span(hanging_terms_)
        .subspan(hanging_starts_[row], hanging_starts_[row + 1] - hanging_starts_[row]);
  }

  /// The fixed unknowns. Operators take and leave zeros there.
  std::span<const std::uint32_t> fixed() const { return fixed_; }
  /// Of a continuous space: for each unknown and ghost, whether it lies on a marked boundary.
  /// Collective.
  std::vector<bool> on_boundaries(const std::vector<bool> &marked) const;

  /// Fills `extra`, of extra_count() entries, with the values of the ghosts and hanging nodes.
  /// Collective.
  template <typename Number>
  void complete(const Number *owned, Number *extra) const;
  /// The transpose of complete(): adds `extra` to the owners. Collective.
  template <typename Number>
  void collect(Number *owned, Number *extra) const;

private:
  friend class ContinuousNumbering;

  const Mesh *mesh_ = nullptr;
  bool continuous_ = false;
  std::vector<bool> joined_interfaces_;
  std::vector<const Element *> elements_;
  std::vector<std::size_t> starts_;
  std::size_t size_ = 0;
  Exchange exchange_;
  std::vector<std::uint64_t> ghost_indices_;

  /// Of a continuous space: the local index of each node, cell by cell.
  Buffer<std::uint32_t> indices_;
  /// Where each hanging node's masters begin in `hanging_terms_`; one more entry marks the end.
  std::vector<std::size_t> hanging_starts_{0};
  std::vector<Term> hanging_terms_;
  std::vector<std::uint32_t> fixed_;
};

/// The nodes of an element on one of its faces, in the order of the face's own nodes.
const std::vector<unsigned> &face_nodes(const Element &element, int face);

} // namespace saltus
