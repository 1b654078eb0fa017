#include "node_inverse.h"

#include <saltus/base/assertions.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

namespace saltus {
namespace {

/// Gauss and Jordan's elimination on the rows of (A | B), which leaves A^-1 B on the left. Where a
/// pivot vanishes, it leaves a row of zeros. LAPACK's call would cost more than this for so few
/// rows.
void eliminate(std::size_t size, std::vector<double> &rows) {
  SALTUS_ASSERT(size <= max_fields);
  SALTUS_ASSERT_SIZE(rows.size(), 2 * size * size);
  const auto row = [&](std::size_t i) { return std::span(rows).subspan(2 * size * i, 2 * size); };
  std::array<std::size_t, max_fields> pivots{};
  std::array<bool, max_fields> is_used{};
  for (std::size_t k = 0; k < size; ++k) {
    std::size_t &pivot = pivots[k] = size;
    for (std::size_t i = 0; i < size; ++i)
      if (!is_used[i] && std::abs(row(i)[k]) > (pivot < size ? std::abs(row(pivot)[k]) : 0))
        pivot = i;
    if (pivot == size)
      continue;
    is_used[pivot] = true;
    const double inverse = 1 / row(pivot)[k];
    for (double &entry : row(pivot))
      entry *= inverse;
    for (std::size_t i = 0; i < size; ++i)
      if (const double factor = row(i)[k]; i != pivot)
        for (std::size_t j = 0; j < 2 * size; ++j)
          row(i)[j] -= factor * row(pivot)[j];
  }
  // The left half is spent, and takes the result in the order of the unknowns.
  for (std::size_t k = 0; k < size; ++k)
    for (std::size_t j = 0; j < size; ++j)
      row(k)[j] = pivots[k] < size ? row(pivots[k])[size + j] : 0;
}

} // namespace

NodeInverse::NodeInverse(const std::vector<Diagonal> &diagonals, const std::vector<double> &scales)
    : fields_(scales.size()), nodes_(diagonals[0].entries.size()),
      entries_(fields_ * fields_ * nodes_) {
  const std::size_t width = 2 * fields_;
  std::vector<double> rows(fields_ * width);
  for (std::size_t node = 0; node < nodes_; ++node) {
    std::ranges::fill(rows, 0.0);
    for (const auto &[row, column, entries] : diagonals)
      rows[row * width + column] += entries[node] * scales[column];
    // Append the identity, and scale each row to the sum 1 for the pivoting.
    for (std::size_t i = 0; i < fields_; ++i) {
      double sum = 0;
      for (std::size_t j = 0; j < fields_; ++j)
        sum += std::abs(rows[i * width + j]);
      rows[i * width + fields_ + i] = 1;
      for (std::size_t j = 0; j < width; ++j)
        rows[i * width + j] *= sum > 0 ? 1 / sum : 0;
    }
    eliminate(fields_, rows);
    for (std::size_t i = 0; i < fields_; ++i)
      for (std::size_t j = 0; j < fields_; ++j)
        entries_[(i * fields_ + j) * nodes_ + node] = scales[i] * rows[i * width + j];
  }
}

void NodeInverse::apply(double *result, const double *x) const {
  std::fill_n(result, fields_ * nodes_, 0.0);
  for (std::size_t i = 0; i < fields_; ++i)
    for (std::size_t j = 0; j < fields_; ++j) {
      const double *entries = entries_.data() + (i * fields_ + j) * nodes_;
#pragma omp simd
      for (std::size_t node = 0; node < nodes_; ++node)
        result[i * nodes_ + node] += entries[node] * x[j * nodes_ + node];
    }
}

} // namespace saltus
