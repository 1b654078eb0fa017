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

  /// Whether a CellwiseOperator serves the cells.
  bool is_cellwise() const { return cellwise_ != nullptr; }

  /// result = A x. Collective, as are the other apply() and diagonal().
  void apply(Number *result, const Number *x) const;
  /// Hands A x to `consume`: where the operator allows, in stretches that never leave the cache.
  void apply(const Number *x, const ProductConsumer<Number> &consume) const;
  /// The diagonal of A; zero for fixed unknowns. Beside hanging nodes it is only approximate.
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

  /// With `beside_cellwise`, only the blocks that `cellwise_` does not cover.
  std::vector<Item> list_items(bool beside_cellwise) const;
  void apply_items(const VectorReader<Number> &x, Number *result) const;
  /// Replaces the nodal values in `local_` by the item's product with them.
  void apply_locally(const Item &item) const;
  void add_diagonal(const Item &item, int side) const;
  /// The matrix blocks that couple each side to the side `trial`, lane after lane and by columns.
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
  /// For each side: nodal values, and the values and derivatives at the points.
  mutable std::array<Packs<Number>, 2> local_, at_points_;
  mutable Buffer<Number> product_;
};

} // namespace saltus
