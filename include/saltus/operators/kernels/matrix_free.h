#pragma once

#include <saltus/operators/assembly/matrix_builder.h>
#include <saltus/operators/kernels/cellwise_operator.h>

namespace saltus {

/// A linearization acting on the given unknowns: the space's own, or continuous ones of any degree
/// up to the space's least, for which it is the Galerkin operator.
template <typename Number>
class MatrixFree {
public:
  /// Without `use_cellwise`, the general kernels serve all cells.
  MatrixFree(const Linearization<Number> &linearization, const Unknowns &unknowns,
             bool use_cellwise = true);

  const Unknowns &unknowns() const { return unknowns_; }

  bool is_cellwise() const { return cellwise_ != nullptr; }

  /// result = A x. Collective, like the others.
  void apply(Number *result, const Number *x) const;
  /// Hands A x to `consume`: where the operator allows, in stretches that never leave the cache.
  void apply(const Number *x, const ProductConsumer<Number> &consume) const;
  /// Zero for fixed unknowns. With hanging nodes, only a fair stand-in.
  Buffer<Number> diagonal() const;
  /// Adds the same operator as blocks; without `with_couplings`, only those of a cell with itself.
  void assemble(BlockSink &matrix, bool with_couplings = true) const;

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

  std::vector<Item> list_items(bool beside_cellwise) const;
  void apply_items(const Reader<Number> &x, Number *result) const;
  /// From and to local_.
  void apply_locally(const Item &item) const;
  void add_diagonal(const Item &item, int side) const;
  /// The blocks of all sides with the unknowns of one, lane after lane and by columns.
  void find_columns(const Item &item, int trial, bool with_couplings,
                    std::array<Buffer<double>, 2> &blocks) const;
  void apply_at_points(const Item &item) const;

  const Linearization<Number> &linearization_;
  const Unknowns &unknowns_;
  std::unique_ptr<CellwiseOperator<Number>> cellwise_;
  /// What `cellwise_` does not cover.
  std::vector<Item> items_;
  /// Whether the first items cover every cell once, and so can overwrite the result.
  bool overwrites_ = false;
  mutable std::array<Packs<Number>, 2> local_, fields_;
  mutable Buffer<Number> product_;
};

} // namespace saltus
