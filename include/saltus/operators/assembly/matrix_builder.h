#pragma once

#include <saltus/operators/assembly/sparse_matrix.h>
#include <saltus/space/unknowns.h>

#include <functional>

namespace saltus {

/// For an element, the nodal values of another basis in its columns; null to keep the nodal one.
using BasisChange = std::function<const DenseMatrix *(const Element &)>;

/// Takes the blocks that couple two cells.
class BlockSink {
public:
  virtual ~BlockSink() = default;

  /// Whether add() has a use for the cell's rows.
  virtual bool needs(std::uint32_t cell) const = 0;
  /// Entry (i, j) of the block is values[i row_stride + j column_stride]. Rows of ghost cells are
  /// left to their owners.
  virtual void add(std::uint32_t row_cell, std::uint32_t column_cell, const double *values,
                   std::size_t row_stride, std::size_t column_stride) = 0;
};

/// Sums blocks, and turns them into a sparse matrix for the unknowns.
class MatrixBuilder final : public BlockSink {
public:
  explicit MatrixBuilder(const Unknowns &unknowns);

  const Unknowns &unknowns() const { return unknowns_; }

  /// Treats all unknowns but the given ones as fixed. Call it before add(). Collective.
  void keep_only(const std::vector<std::uint32_t> &indices);

  bool needs(std::uint32_t cell) const override { return cell < needed_.size() && needed_[cell]; }
  void add(std::uint32_t row_cell, std::uint32_t column_cell, const double *values,
           std::size_t row_stride, std::size_t column_stride) override;

  /// Turns each block A into  B^T A B,  for a discontinuous space. Entries that the change cancels
  /// to rounding are dropped.
  void change_basis(const BasisChange &change);

  /// With P the map that gives each marked cell the mean of its nodal values, turns the matrix A
  /// into  P A P,  plus a multiple of  1 - P  that makes it regular.
  void hold_constant(const std::vector<std::uint8_t> &marked_cells);

  /// Turns A into  P A Q,  where P and Q give the marked row and column cells the mean of their
  /// nodal values. Empty marks stand for none.
  void average(const std::vector<std::uint8_t> &marked_rows,
               const std::vector<std::uint8_t> &marked_columns);

  /// Hanging nodes are eliminated, and fixed unknowns get rows of their own. Collective.
  SparseMatrix finish() const;

private:
  static constexpr std::uint32_t none = ~0U;

  struct Block {
    std::uint32_t column_cell;
    /// The next block of the same row cell.
    std::uint32_t next;
    std::size_t start;
  };
  /// A cell's row that goes into a row of the matrix.
  struct Share {
    std::uint32_t cell;
    std::uint32_t node;
    double weight;
  };
  class RowSum;

  /// The shares of row r are those from starts[r] to starts[r + 1].
  std::vector<Share> shares_by_row(std::vector<std::size_t> &starts) const;
  void add_share(const Share &share, RowSum &sum) const;

  const Unknowns &unknowns_;
  /// For each unknown and ghost, whether it is fixed.
  Buffer<float> fixed_;
  /// For each owned cell: whether it has a free unknown, and the first of its list of blocks.
  std::vector<bool> needed_;
  std::vector<std::uint32_t> first_blocks_;
  std::vector<Block> blocks_;
  Buffer<double> values_;
};

} // namespace saltus
