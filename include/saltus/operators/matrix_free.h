#pragma once

#include <saltus/operators/box_operator.h>
#include <saltus/operators/matrix_builder.h>

namespace saltus {

/// A linearization acting on the given unknowns: the space's own, or continuous ones of any degree
/// up to the space's least, for which it is the Galerkin operator.
template <typename Number>
class MatrixFree {
public:
  /// Without `use_boxes`, the general kernels serve box cells too.
  MatrixFree(const Linearization<Number> &linearization, const Unknowns &unknowns,
             bool use_boxes = true);

  const Unknowns &unknowns() const { return unknowns_; }

  /// result = A x. Collective, like the others.
  void apply(Number *result, const Number *x) const;
  /// Hands A x to `consume`: where the operator allows, in stretches that never leave the cache.
  void apply(const Number *x, const ProductConsumer<Number> &consume) const;
  /// Zero for fixed unknowns. With hanging nodes, only a fair stand-in.
  Buffer<Number> diagonal() const;
  /// Adds the same operator as blocks.
  void assemble(MatrixBuilder &matrix) const;

private:
  using Block = typename Linearization<Number>::Block;
  /// A block of the linearization with the tabulations of the unknowns' elements.
  struct Item {
    const Block *block;
    int side_count;
    bool on_face;
    std::array<const CellBatch *, 2> cells;
    std::array<const Tabulation<Number> *, 2> tabulations;
  };

  std::vector<Item> list_items(bool beside_boxes) const;
  void apply_items(const Reader<Number> &x, Number *result) const;
  /// From and to local_.
  void apply_locally(const Item &item) const;
  void add_diagonal(const Item &item, int side) const;
  void apply_at_points(const Item &item) const;

  const Linearization<Number> &linearization_;
  const Unknowns &unknowns_;
  std::unique_ptr<BoxOperator<Number>> boxes_;
  /// What `boxes_` does not cover.
  std::vector<Item> items_;
  /// Whether the first items cover every cell once, and so can overwrite the result.
  bool overwrites_ = false;
  mutable std::array<Packs<Number>, 2> local_, fields_;
  mutable Buffer<Number> product_;
};

} // namespace saltus
