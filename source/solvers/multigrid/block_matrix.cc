#include "block_matrix.h"

#include <saltus/base/assertions.h>
#include <saltus/space/wide.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <tuple>

namespace saltus {
namespace {

/// A block's start is its chunk times this, plus its offset in the chunk.
constexpr std::size_t chunk_size = std::size_t{1} << 20U;

/// result += M x for as many rows as `registers` registers hold. x(j) gives the entry for column j.
template <unsigned registers, typename Number, typename Entry>
inline void add_rows(const Number *matrix, unsigned rows, unsigned columns, const Entry &x,
                     Number *result) {
  constexpr std::size_t width = register_lanes<Number>;
  // Two sums for each, so that they do not wait for each other.
  std::array<Wide<Number>, registers> even, odd;
#pragma GCC unroll 4
  for (unsigned r = 0; r < registers; ++r) {
    even[r] = load_wide(result + r * width);
    odd[r] = Number{0};
  }
  unsigned j = 0;
  for (; j + 1 < columns; j += 2, matrix += 2 * std::size_t{rows}) {
    const Number first = x(j);
    const Number second = x(j + 1);
#pragma GCC unroll 4
    for (unsigned r = 0; r < registers; ++r) {
      even[r] += first * load_wide(matrix + r * width);
      odd[r] += second * load_wide(matrix + rows + r * width);
    }
  }
#pragma GCC unroll 4
  for (unsigned r = 0; r < registers; ++r)
    store_wide<Number>(j < columns ? even[r] + odd[r] + x(j) * load_wide(matrix + r * width)
                                   : even[r] + odd[r],
                       result + r * width);
}

/// result += M x for all rows, two registers at a time.
template <typename Number, typename Entry>
inline void add_columns(const Number *matrix, unsigned rows, unsigned columns, const Entry &x,
                        Number *result) {
  constexpr unsigned width = register_lanes<Number>;
  unsigned first = 0;
  for (; first + width < rows; first += 2 * width)
    add_rows<2>(matrix + first, rows, columns, x, result + first);
  if (first < rows)
    add_rows<1>(matrix + first, rows, columns, x, result + first);
}

} // namespace

template <typename Number>
void add_product(const Number *matrix, unsigned rows, unsigned columns, const Number *x,
                 Number *result) {
  add_columns(
      matrix, rows, columns, [x](unsigned j) { return x[j]; }, result);
}

template <typename Number>
BlockMatrix<Number>::BlockMatrix(const std::vector<unsigned> &sizes,
                                 const std::vector<Exchange::Run> &ghosts, bool with_couplings)
    : node_count_(sizes.size()), with_couplings_(with_couplings) {
  for (const unsigned size : sizes) {
    starts_.push_back(starts_.back() + size);
    diagonal_starts_.push_back(diagonal_starts_.back() + std::size_t{size} * size);
    largest_size_ = std::max(largest_size_, size);
  }
  exchange_ = Exchange(starts_.back(), ghosts);
  for (const Exchange::Run &ghost : ghosts) {
    starts_.push_back(starts_.back() + ghost.count);
    ghost_indices_.push_back(ghost.first);
    largest_size_ = std::max<unsigned>(largest_size_, ghost.count);
  }
  diagonal_.assign(diagonal_starts_.back() + lanes, Number{0});
  out_.assign(padded(largest_size_), Number{0});
}

template <typename Number>
auto BlockMatrix<Number>::of(const MatrixFree<Number> &matrix, bool with_couplings)
    -> std::shared_ptr<BlockMatrix> {
  const Unknowns &unknowns = matrix.unknowns();
  std::vector<unsigned> sizes;
  std::vector<Exchange::Run> ghosts;
  for (std::uint32_t cell = 0; cell < unknowns.mesh().size(); ++cell)
    if (unknowns.mesh().is_owned(cell))
      sizes.push_back(unknowns.element(cell).size());
    else
      ghosts.push_back(
          {unknowns.global_index(unknowns.start(cell)), unknowns.element(cell).size()});
  auto blocks = std::make_shared<BlockMatrix>(sizes, ghosts, with_couplings);
  matrix.assemble(*blocks, with_couplings);
  blocks->finish();
  return blocks;
}

template <typename Number>
std::uint32_t BlockMatrix<Number>::find_pattern(unsigned rows, unsigned columns) {
  Number largest = 0;
#pragma omp simd reduction(max : largest)
  for (std::size_t i = 0; i < block_.size(); ++i)
    largest = std::max(largest, std::abs(block_[i]));
  constexpr Number rounding{1e-13};
  const Number negligible = rounding * largest;
  // A letter for each column: '0' if it is empty, 'w' if it is stored whole, as more than half of
  // it is filled, and 's' if it is short. Then a space, and an 's' for each row that a short column
  // has.
  std::string key(columns + 1 + rows, ' ');
  for (unsigned j = 0; j < columns; ++j) {
    const Number *column = &block_[std::size_t{j} * rows];
    unsigned count = 0;
#pragma omp simd reduction(+ : count)
    for (unsigned i = 0; i < rows; ++i)
      count += std::abs(column[i]) > negligible ? 1 : 0;
    key[j] = count == 0 ? '0' : 2 * count > rows ? 'w' : 's';
    for (unsigned i = 0; key[j] == 's' && i < rows; ++i)
      if (std::abs(column[i]) > negligible)
        key[columns + 1 + i] = 's';
  }
  const auto [entry, is_new] = pattern_numbers_.try_emplace(key, patterns_.size());
  if (is_new) {
    Pattern &pattern = patterns_.emplace_back(Pattern{{}, {}, {}, rows});
    for (unsigned j = 0; j < columns; ++j)
      if (key[j] != '0')
        (key[j] == 'w' ? pattern.whole_columns : pattern.short_columns).push_back(j);
    for (unsigned i = 0; i < rows; ++i)
      if (key[columns + 1 + i] == 's')
        pattern.short_rows.push_back(i);
  }
  return entry->second;
}

template <typename Number>
void BlockMatrix<Number>::add(std::uint32_t row_node, std::uint32_t column_node,
                              const double *values, std::size_t row_stride,
                              std::size_t column_stride) {
  if (!needs(row_node) || (row_node != column_node && !with_couplings_))
    return;
  SALTUS_ASSERT_INDEX(column_node, count_with_ghosts());
  const unsigned rows = size(row_node);
  const unsigned columns = size(column_node);
  if (row_node != column_node)
    block_.assign(std::size_t{rows} * columns, Number{0});
  Number *target = row_node == column_node ? &diagonal_[diagonal_starts_[row_node]] : block_.data();
  if (row_stride == 1 && column_stride == rows) {
#pragma omp simd
    for (std::size_t i = 0; i < std::size_t{rows} * columns; ++i)
      target[i] += static_cast<Number>(values[i]);
  } else {
    for (unsigned j = 0; j < columns; ++j)
      for (unsigned i = 0; i < rows; ++i)
        *target++ += static_cast<Number>(values[i * row_stride + j * column_stride]);
  }
  if (row_node == column_node)
    return;

  // Append the entries to the last chunk, and take them back if an equal block is known. A chunk
  // ends in a register of zeros, and never outgrows its reserve, since `known_blocks_` points into
  // it.
  const std::uint32_t number = find_pattern(rows, columns);
  const Pattern &pattern = patterns_[number];
  if (chunks_.empty() || chunks_.back().size() + block_.size() + lanes > chunk_size) {
    if (!chunks_.empty())
      chunks_.back().resize(chunks_.back().size() + lanes, Number{0});
    chunks_.emplace_back().reserve(chunk_size);
  }
  Buffer<Number> &chunk = chunks_.back();
  const std::size_t first = chunk.size();
  chunk.resize(first + pattern.whole_columns.size() * rows +
               pattern.short_columns.size() * pattern.short_rows.size());
  Number *next = chunk.data() + first;
  for (const std::size_t j : pattern.whole_columns)
    next = std::copy_n(&block_[j * rows], rows, next);
  for (const std::size_t j : pattern.short_columns)
    for (const std::size_t i : pattern.short_rows)
      *next++ = block_[j * rows + i];
  const auto [known, is_new] =
      known_blocks_.try_emplace({reinterpret_cast<const char *>(chunk.data() + first),
                                 (chunk.size() - first) * sizeof(Number)},
                                (chunks_.size() - 1) * chunk_size + first);
  if (!is_new)
    chunk.resize(first);
  couplings_.push_back({row_node, column_node, number, known->second});
}

template <typename Number>
void BlockMatrix<Number>::finish() {
  if (!chunks_.empty())
    chunks_.back().resize(chunks_.back().size() + lanes, Number{0});
  known_blocks_ = {};
  pattern_numbers_ = {};
  std::sort(couplings_.begin(), couplings_.end(),
            [](const OffDiagonalBlock &a, const OffDiagonalBlock &b) {
              return std::tie(a.row, a.column, a.start) < std::tie(b.row, b.column, b.start);
            });
  row_starts_.assign(node_count_ + 1, 0);
  for (const OffDiagonalBlock &block : couplings_)
    ++row_starts_[block.row + 1];
  std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
}

template <typename Number>
void BlockMatrix<Number>::add_product(const OffDiagonalBlock &block, const Number *x,
                                      Number *result) const {
  const Pattern &pattern = patterns_[block.pattern];
  const Number *entries = chunks_[block.start / chunk_size].data() + block.start % chunk_size;
  const auto of = [x](const std::vector<std::uint16_t> &columns) {
    return [x, indices = columns.data()](unsigned j) { return x[indices[j]]; };
  };
  add_columns(entries, pattern.rows, pattern.whole_columns.size(), of(pattern.whole_columns),
              result);
  const auto count = static_cast<unsigned>(pattern.short_rows.size());
  if (count == 0)
    return;
  Number *sums = out_.data();
  for (unsigned i = 0; i < count; i += register_lanes<Number>)
    store_wide<Number>(Number{0}, sums + i);
  add_columns(entries + pattern.whole_columns.size() * pattern.rows, count,
              pattern.short_columns.size(), of(pattern.short_columns), sums);
  for (unsigned i = 0; i < count; ++i)
    result[pattern.short_rows[i]] += sums[i];
}

template <typename Number>
void BlockMatrix<Number>::expand(const OffDiagonalBlock &block, Buffer<Number> &entries) const {
  const Pattern &pattern = patterns_[block.pattern];
  const Number *next = chunks_[block.start / chunk_size].data() + block.start % chunk_size;
  entries.assign(std::size_t{pattern.rows} * size(block.column) + lanes, Number{0});
  for (const std::size_t j : pattern.whole_columns) {
    std::copy_n(next, pattern.rows, &entries[j * pattern.rows]);
    next += pattern.rows;
  }
  for (const std::size_t j : pattern.short_columns)
    for (const std::size_t i : pattern.short_rows)
      entries[j * pattern.rows + i] = *next++;
}

template <typename Number>
void BlockMatrix<Number>::apply(const Number *x, const ProductConsumer<Number> &consume) const {
  ghosts_.resize(starts_.back() - size());
  exchange_.fetch(x, ghosts_.data());
  product_.resize(size());
  in_.resize(padded(largest_size_));
  for (std::uint32_t node = 0; node < node_count_; ++node) {
    std::fill(in_.begin(), in_.end(), Number{0});
    saltus::add_product(&diagonal_[diagonal_starts_[node]], size(node), size(node), x + start(node),
                        in_.data());
    for (const OffDiagonalBlock &block : couplings(node))
      add_product(block,
                  block.column < node_count_ ? x + start(block.column)
                                             : &ghosts_[start(block.column) - size()],
                  in_.data());
    std::copy_n(in_.begin(), size(node), &product_[start(node)]);
  }
  consume(0, size(), product_.data());
}

template <typename Number>
SparseMatrix BlockMatrix<Number>::as_sparse() const {
  const auto first_index = [&](std::uint32_t node) {
    return node < node_count_ ? exchange_.first_owned() + start(node)
                              : ghost_indices_[node - node_count_];
  };
  std::vector<MatrixEntry> entries;
  const auto add_block = [&](std::uint32_t row, std::uint32_t column, const Number *values) {
    for (unsigned j = 0; j < size(column); ++j)
      for (unsigned i = 0; i < size(row); ++i)
        entries.push_back({first_index(row) + i, first_index(column) + j, *values++});
  };
  Buffer<Number> block;
  for (std::uint32_t node = 0; node < node_count_; ++node) {
    add_block(node, node, &diagonal_[diagonal_starts_[node]]);
    for (const OffDiagonalBlock &coupling : couplings(node)) {
      expand(coupling, block);
      add_block(node, coupling.column, block.data());
    }
  }
  return sparse_matrix_of(size(), entries);
}

template void add_product(const float *, unsigned, unsigned, const float *, float *);
template void add_product(const double *, unsigned, unsigned, const double *, double *);
template class BlockMatrix<float>;
template class BlockMatrix<double>;

} // namespace saltus
