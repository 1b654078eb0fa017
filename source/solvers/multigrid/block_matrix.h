#pragma once

#include "level.h"

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>

namespace saltus {

/// result += M x for a small matrix by columns. Both `result` and `matrix` may be accessed up to
/// padded(rows) entries from their starts, and from that of each column.
template <typename Number>
void add_product(const Number *matrix, unsigned rows, unsigned columns, const Number *x,
                 Number *result);

/// A distributed matrix of dense blocks between nodes, which are cells or aggregates of them. A
/// block across a face keeps only the rows and columns that the face couples, and equal blocks are
/// stored once. Trilinos' matrices would take three times the memory, and not use wide registers.
template <typename Number>
class BlockMatrix final : public LevelOperator<Number>, public BlockSink {
public:
  /// A block off the diagonal.
  struct OffDiagonalBlock {
    std::uint32_t row, column;
    /// An index into `patterns_`.
    std::uint32_t pattern;
    /// Where its entries are in `chunks_`.
    std::size_t start;
  };

  /// `sizes` are those of the owned nodes. Without `with_couplings`, only the diagonal blocks are
  /// kept. Collective.
  BlockMatrix(const std::vector<unsigned> &sizes, const std::vector<Exchange::Run> &ghosts,
              bool with_couplings = true);
  /// For the cells of a discontinuous space. Collective.
  static std::shared_ptr<BlockMatrix> of(const MatrixFree<Number> &matrix, bool with_couplings);

  bool needs(std::uint32_t node) const override { return node < node_count_; }
  void add(std::uint32_t row_node, std::uint32_t column_node, const double *values,
           std::size_t row_stride, std::size_t column_stride) override;
  /// Sorts the blocks into rows. Call it after the last add().
  void finish();

  std::size_t size() const override { return starts_[node_count_]; }
  void apply(const Number *x, const ProductConsumer<Number> &consume) const override;

  /// The number of owned nodes. The ghosts are numbered after them.
  std::uint32_t node_count() const { return node_count_; }
  std::uint32_t count_with_ghosts() const { return starts_.size() - 1; }
  /// The first unknown of a node, owned or ghost.
  std::size_t start(std::uint32_t node) const { return starts_[node]; }
  unsigned size(std::uint32_t node) const { return starts_[node + 1] - starts_[node]; }
  unsigned largest_size() const { return largest_size_; }
  const Exchange &exchange() const { return exchange_; }

  /// The diagonal blocks by columns, each from diagonal_start().
  Buffer<Number> &diagonal() { return diagonal_; }
  const Buffer<Number> &diagonal() const { return diagonal_; }
  std::size_t diagonal_start(std::uint32_t node) const { return diagonal_starts_[node]; }
  /// The blocks off the diagonal in an owned node's row, by ascending columns.
  std::span<const OffDiagonalBlock> couplings(std::uint32_t node) const {
    return {couplings_.data() + row_starts_[node], couplings_.data() + row_starts_[node + 1]};
  }
  /// result += block x, where `result` is padded.
  void add_product(const OffDiagonalBlock &block, const Number *x, Number *result) const;
  /// The whole block, by columns.
  void expand(const OffDiagonalBlock &block, Buffer<Number> &entries) const;

  /// The same matrix for Trilinos. Collective.
  SparseMatrix as_sparse() const;

private:
  /// The columns that are stored whole, and the rows that the others have.
  struct Pattern {
    std::vector<std::uint16_t> whole_columns, short_columns, short_rows;
    unsigned rows;
  };

  /// The index of the pattern of `block_`, which is added if it is new.
  std::uint32_t find_pattern(unsigned rows, unsigned columns);

  std::uint32_t node_count_;
  bool with_couplings_;
  std::vector<std::size_t> starts_{0}, diagonal_starts_{0}, row_starts_;
  /// The global index of each ghost's first unknown.
  std::vector<std::uint64_t> ghost_indices_;
  unsigned largest_size_ = 0;
  Exchange exchange_;
  Buffer<Number> diagonal_;
  std::vector<OffDiagonalBlock> couplings_;
  std::vector<Pattern> patterns_;
  /// The entries of the blocks off the diagonal, in chunks so that growing copies nothing.
  std::vector<Buffer<Number>> chunks_;

  /// The next three members serve only while blocks are added.
  std::map<std::string, std::uint32_t> pattern_numbers_;
  std::unordered_map<std::string_view, std::size_t> known_blocks_;
  Buffer<Number> block_;

  mutable Buffer<Number> ghosts_, product_, in_, out_;
};

} // namespace saltus
