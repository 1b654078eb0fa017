#pragma once

#include <saltus/mesh/mesh.h>
#include <saltus/space/element.h>

namespace saltus {

/// The numbering of a discontinuous or a continuous space on a mesh.
///
/// Local indices run over this rank's unknowns, which are the entries of a Vector, then over
/// ghosts, and then over hanging nodes, which are combinations of the others.
class Unknowns {
public:
  struct Term {
    std::uint32_t index;
    double weight;
  };

  /// Each cell has its own unknowns, in one piece. `degrees` are those of the owned cells.
  static Unknowns discontinuous(const Mesh &mesh, const std::vector<std::uint8_t> &degrees);
  /// Cells share the nodes on their faces, but for those on the interfaces that are not joined.
  /// Nodes on the marked boundaries are fixed.
  static Unknowns continuous(const Mesh &mesh, int degree,
                             const std::vector<bool> &fixed_boundaries,
                             std::vector<bool> joined_interfaces = {});

  bool is_continuous() const { return continuous_; }
  /// Whether a continuous space is so across an interface too.
  bool joins(std::size_t interface) const {
    return interface < joined_interfaces_.size() && joined_interfaces_[interface];
  }
  const Mesh &mesh() const { return *mesh_; }
  const Element &element(std::uint32_t cell) const { return *elements_[cell]; }

  std::size_t size() const { return size_; }
  std::uint64_t global_size() const { return exchange_.global_count(); }
  std::size_t ghost_count() const { return ghost_indices_.size(); }
  /// Ghosts and hanging nodes.
  std::size_t extra_count() const { return ghost_count() + hanging_starts_.size() - 1; }
  /// Of an unknown or a ghost.
  std::uint64_t global_index(std::size_t local) const {
    return local < size_ ? exchange_.first_owned() + local : ghost_indices_[local - size_];
  }

  /// The number of nodes on the cells before this one.
  std::size_t start(std::uint32_t cell) const { return starts_[cell]; }
  /// The local index of a cell's node. A continuous space knows those of owned cells, and of a
  /// ghost those on its interfaces with them; its other nodes get one of these.
  std::size_t index(std::uint32_t cell, unsigned node) const {
    return continuous_ ? indices_[starts_[cell] + node] : starts_[cell] + node;
  }
  /// Of a continuous space: index() of all nodes of all owned cells.
  std::span<const std::uint32_t> indices() const {
    return std::span(indices_).first(starts_[mesh_->owned_count()]);
  }
  /// The same of one cell.
  const std::uint32_t *indices(std::uint32_t cell) const { return &indices_[starts_[cell]]; }
  bool is_hanging(std::size_t local) const { return local >= size_ + ghost_count(); }
  std::span<const Term> masters(std::size_t hanging) const {
    const std::size_t row = hanging - size_ - ghost_count();
    return std::span(hanging_terms_)
        .subspan(hanging_starts_[row], hanging_starts_[row + 1] - hanging_starts_[row]);
  }

  /// The fixed unknowns. Operators take and leave zeros there.
  std::span<const std::uint32_t> fixed() const { return fixed_; }
  /// Of a continuous space: for each unknown and ghost, whether it lies on a marked boundary.
  std::vector<bool> on_boundaries(const std::vector<bool> &marked) const;

  /// Computes the ghosts and hanging nodes. Collective.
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

  Buffer<std::uint32_t> indices_;
  std::vector<std::size_t> hanging_starts_{0};
  std::vector<Term> hanging_terms_;
  std::vector<std::uint32_t> fixed_;
};

/// The nodes of an element on one of its faces, in the order of the face's own nodes.
const std::vector<unsigned> &face_nodes(const Element &element, int face);

} // namespace saltus
