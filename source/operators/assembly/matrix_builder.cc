#include <saltus/base/assertions.h>
#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/assembly/matrix_builder.h>

#include <Epetra_FECrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>

#include <cmath>
#include <limits>
#include <numeric>

namespace saltus {
namespace {

/// Calls `visit(index, weight)` for the unknowns or ghosts that a local index stands for.
template <typename Visit>
void resolve(const Unknowns &unknowns, std::size_t local, const Visit &visit) {
  if (!unknowns.is_hanging(local))
    return visit(local, 1.0);
  for (const Unknowns::Term &master : unknowns.masters(local))
    visit(master.index, master.weight);
}

} // namespace

/// One row, summed in a dense array that remembers its entries.
class MatrixBuilder::RowSum {
public:
  explicit RowSum(std::size_t size) : positions_(size, none) {}

  void add(std::size_t column, double value) {
    if (positions_[column] == none) {
      positions_[column] = entries_.size();
      entries_.emplace_back(column, 0.0);
    }
    entries_[positions_[column]].second += value;
  }

  /// Calls `visit(column, value)` for each entry, and empties the row.
  template <typename Visit>
  void drain(const Visit &visit) {
    for (const auto &[column, value] : entries_) {
      visit(column, value);
      positions_[column] = none;
    }
    entries_.clear();
  }

private:
  std::vector<std::uint32_t> positions_;
  std::vector<std::pair<std::uint32_t, double>> entries_;
};

MatrixBuilder::MatrixBuilder(const Unknowns &unknowns)
    : unknowns_(unknowns), fixed_(unknowns.size() + unknowns.extra_count(), 0.0F),
      needed_(unknowns.mesh().owned_count(), true),
      first_blocks_(unknowns.mesh().owned_count(), none) {
  if (unknowns.global_size() > static_cast<std::uint64_t>(std::numeric_limits<int>::max()))
    throw InputError(concat("Trilinos' ML and Amesos take at most 2^31 rows, and this matrix has ",
                            unknowns.global_size(),
                            ". Use the matrix-free operator, on fewer cells of a higher degree."));
  std::size_t diagonal_entries = 0;
  for (std::uint32_t cell = 0; cell < first_blocks_.size(); ++cell)
    diagonal_entries += std::size_t{unknowns.element(cell).size()} * unknowns.element(cell).size();
  values_.reserve(diagonal_entries);
  for (const std::uint32_t index : unknowns.fixed())
    fixed_[index] = 1;
  unknowns.complete(fixed_.data(), fixed_.data() + unknowns.size());
}

void MatrixBuilder::keep_only(const std::vector<std::uint32_t> &indices) {
  SALTUS_ASSERT(blocks_.empty());
  std::fill(fixed_.begin(), fixed_.end(), 1.0F);
  for (const std::uint32_t index : indices)
    fixed_[index] = 0;
  unknowns_.complete(fixed_.data(), fixed_.data() + unknowns_.size());
  for (std::uint32_t cell = 0; cell < needed_.size(); ++cell) {
    bool has_free = false;
    for (unsigned node = 0; node < unknowns_.element(cell).size(); ++node)
      resolve(unknowns_, unknowns_.index(cell, node),
              [&](std::size_t index, double) { has_free = has_free || fixed_[index] == 0; });
    needed_[cell] = has_free;
  }
}

void MatrixBuilder::add(std::uint32_t row_cell, std::uint32_t column_cell, const double *values,
                        std::size_t row_stride, std::size_t column_stride) {
  SALTUS_ASSERT_INDEX(column_cell, unknowns_.mesh().size());
  if (!needs(row_cell))
    return;
  const std::size_t rows = unknowns_.element(row_cell).size();
  const std::size_t columns = unknowns_.element(column_cell).size();
  std::uint32_t block = first_blocks_[row_cell];
  while (block != none && blocks_[block].column_cell != column_cell)
    block = blocks_[block].next;
  if (block == none) {
    block = blocks_.size();
    blocks_.push_back({column_cell, std::exchange(first_blocks_[row_cell], block), values_.size()});
    values_.resize(values_.size() + rows * columns, 0.0);
  }
  double *target = &values_[blocks_[block].start];
  for (std::size_t i = 0; i < rows; ++i)
    for (std::size_t j = 0; j < columns; ++j)
      *target++ += values[i * row_stride + j * column_stride];
}

void MatrixBuilder::change_basis(const BasisChange &change) {
  SALTUS_ASSERT(!unknowns_.is_continuous());
  constexpr double rounding = 1e-14;
  for (std::uint32_t cell = 0; cell < first_blocks_.size(); ++cell)
    for (std::uint32_t b = first_blocks_[cell]; b != none; b = blocks_[b].next) {
      const Element &row_element = unknowns_.element(cell);
      const Element &column_element = unknowns_.element(blocks_[b].column_cell);
      double *values = &values_[blocks_[b].start];
      DenseMatrix block(row_element.size(), column_element.size());
      std::copy_n(values, block.entries.size(), block.entries.begin());
      double largest = 0;
      for (const double entry : block.entries)
        largest = std::max(largest, std::abs(entry));
      if (const DenseMatrix *basis = change(row_element))
        block = transposed(*basis) * block;
      if (const DenseMatrix *basis = change(column_element))
        block = block * *basis;
      for (const double entry : block.entries)
        *values++ = std::abs(entry) > rounding * largest ? entry : 0;
    }
}

void MatrixBuilder::average(const std::vector<std::uint8_t> &marked_rows,
                            const std::vector<std::uint8_t> &marked_columns) {
  const auto spread_mean = [](double *first, std::size_t count, std::size_t stride) {
    double sum = 0;
    for (std::size_t i = 0; i < count; ++i)
      sum += first[i * stride];
    for (std::size_t i = 0; i < count; ++i)
      first[i * stride] = sum / static_cast<double>(count);
  };
  for (std::uint32_t cell = 0; cell < first_blocks_.size(); ++cell)
    for (std::uint32_t b = first_blocks_[cell]; b != none; b = blocks_[b].next) {
      const std::uint32_t other = blocks_[b].column_cell;
      const std::size_t rows = unknowns_.element(cell).size();
      const std::size_t columns = unknowns_.element(other).size();
      double *values = &values_[blocks_[b].start];
      for (std::size_t j = 0; !marked_rows.empty() && marked_rows[cell] != 0 && j < columns; ++j)
        spread_mean(values + j, rows, columns);
      for (std::size_t i = 0; !marked_columns.empty() && marked_columns[other] != 0 && i < rows;
           ++i)
        spread_mean(values + i * columns, columns, 1);
    }
}

void MatrixBuilder::hold_constant(const std::vector<std::uint8_t> &marked_cells) {
  average(marked_cells, marked_cells);
  for (std::uint32_t cell = 0; cell < first_blocks_.size(); ++cell)
    for (std::uint32_t b = first_blocks_[cell]; b != none; b = blocks_[b].next) {
      if (marked_cells[cell] == 0 || blocks_[b].column_cell != cell)
        continue;
      const std::size_t rows = unknowns_.element(cell).size();
      double *values = &values_[blocks_[b].start];
      // All entries are the same now. With the multiple of 1 - P that matches them, the block is
      // diagonal.
      const double diagonal = values[0] * static_cast<double>(rows);
      for (std::size_t i = 0; i < rows * rows; ++i)
        values[i] = i % (rows + 1) == 0 ? diagonal : 0;
    }
}

auto MatrixBuilder::shares_by_row(std::vector<std::size_t> &starts) const -> std::vector<Share> {
  const auto for_each_share = [&](const auto &visit) {
    for (std::uint32_t cell = 0; cell < first_blocks_.size(); ++cell)
      for (unsigned node = 0; node < unknowns_.element(cell).size(); ++node)
        resolve(unknowns_, unknowns_.index(cell, node), [&](std::size_t row, double weight) {
          visit(row, Share{cell, node, weight});
        });
  };
  // A counting sort. The counts stand two places on, so that filling leaves the starts behind.
  starts.assign(unknowns_.size() + unknowns_.ghost_count() + 2, 0);
  for_each_share([&](std::size_t row, const Share &) { ++starts[row + 2]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Share> shares(starts.back());
  for_each_share([&](std::size_t row, const Share &share) { shares[starts[row + 1]++] = share; });
  starts.pop_back();
  return shares;
}

void MatrixBuilder::add_share(const Share &share, RowSum &sum) const {
  for (std::uint32_t b = first_blocks_[share.cell]; b != none; b = blocks_[b].next) {
    const std::uint32_t cell = blocks_[b].column_cell;
    const std::size_t columns = unknowns_.element(cell).size();
    const double *values = &values_[blocks_[b].start + share.node * columns];
    for (unsigned j = 0; j < columns; ++j)
      if (values[j] != 0)
        resolve(unknowns_, unknowns_.index(cell, j), [&](std::size_t column, double weight) {
          sum.add(column, share.weight * weight * values[j]);
        });
  }
}

SparseMatrix MatrixBuilder::finish() const {
  std::vector<std::size_t> share_starts;
  const std::vector<Share> shares = shares_by_row(share_starts);
  const std::size_t row_count = share_starts.size() - 1;

  std::vector<int> counts(row_count + 1, 0);
  Buffer<int> columns;
  Buffer<double> values;
  columns.reserve(values_.size() + row_count);
  values.reserve(values_.size() + row_count);
  RowSum sum(row_count);
  for (std::size_t row = 0; row < row_count; ++row) {
    if (row < unknowns_.size())
      sum.add(row, 0);
    for (std::size_t s = share_starts[row]; s < share_starts[row + 1]; ++s)
      add_share(shares[s], sum);
    sum.drain([&](std::size_t column, double value) {
      if (column != row && (fixed_[row] != 0 || fixed_[column] != 0))
        return;
      columns.push_back(static_cast<int>(unknowns_.global_index(column)));
      values.push_back(fixed_[row] != 0 ? (value != 0 ? std::abs(value) : 1) : value);
      ++counts[row];
    });
  }

  if (parallel::any(values.size() > static_cast<std::size_t>(std::numeric_limits<int>::max())))
    throw InputError("One rank can hold at most 2^31 entries of a matrix. Use more ranks, or the "
                     "matrix-free operator.");
  const Epetra_Map map(static_cast<int>(unknowns_.global_size()),
                       static_cast<int>(unknowns_.size()), 0, Epetra_MpiComm(MPI_COMM_WORLD));
  auto matrix = std::make_shared<Epetra_FECrsMatrix>(Copy, map, counts.data());
  int status = 0;
  for (std::size_t row = 0, next = 0; row < row_count; next += counts[row++])
    if (counts[row] > 0)
      status =
          std::min(status, matrix->InsertGlobalValues(static_cast<int>(unknowns_.global_index(row)),
                                                      counts[row], &values[next], &columns[next]));
  status = std::min(status, matrix->GlobalAssemble());
  if (status < 0)
    throw RunError(concat("Trilinos could not store the matrix (error ", status,
                          "). It may be out of memory."));
  return SparseMatrix(std::move(matrix));
}

} // namespace saltus
