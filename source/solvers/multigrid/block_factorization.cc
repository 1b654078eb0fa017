#include "block_factorization.h"

#include <saltus/space/wide.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace saltus {
namespace {

/// Gauss and Jordan's elimination without pivoting. Returns false, and leaves the block as it is,
/// unless all pivots are positive.
template <typename Number>
bool invert(Number *block, unsigned n, Buffer<double> &work) {
  constexpr unsigned width = register_lanes<double>;
  const std::size_t stride = std::size_t{(n + width - 1) / width} * width;
  work.assign(stride * n, 0.0);
  for (std::size_t j = 0; j < n; ++j)
    std::copy_n(block + j * n, n, &work[j * stride]);
  for (std::size_t k = 0; k < n; ++k) {
    double *pivot_column = &work[k * stride];
    if (!(pivot_column[k] > 0))
      return false;
    const double scale = 1 / std::exchange(pivot_column[k], 1);
    for (std::size_t i = 0; i < stride; i += width)
      store_wide<double>(scale * load_wide(pivot_column + i), pivot_column + i);

    for (std::size_t j = 0; j < n; ++j)
      if (double *column = &work[j * stride]; j != k) {
        const double factor = column[k];
        for (std::size_t i = 0; i < stride; i += width)
          store_wide<double>(load_wide(column + i) - factor * load_wide(pivot_column + i),
                             column + i);
        column[k] = -factor * scale;
      }
  }
  for (std::size_t j = 0; j < n; ++j)
    std::copy_n(&work[j * stride], n, block + j * n);
  return true;
}

/// Replaces a block by Jacobi's inverse: one over the magnitudes of its diagonal.
template <typename Number>
void invert_diagonal_alone(Number *block, unsigned n) {
  for (std::size_t i = 0; i < std::size_t{n} * n; ++i)
    block[i] = i % (n + 1) == 0 && block[i] != 0 ? 1 / std::abs(block[i]) : 0;
}

/// Zeroes `count` values, and the rest of their last register.
template <typename Number>
inline void clear(Number *padded_values, unsigned count) {
  for (unsigned i = 0; i < count; i += register_lanes<Number>)
    store_wide<Number>(Number{0}, padded_values + i);
}

} // namespace

template <typename Number>
BlockFactorization<Number>::BlockFactorization(std::shared_ptr<const BlockMatrix<Number>> matrix,
                                               Buffer<Number> diagonal, bool across_ranks)
    : matrix_(std::move(matrix)), inverses_(std::move(diagonal)),
      wavefronts_(*matrix_, across_ranks), sum_(padded(matrix_->largest_size())),
      solved_(sum_.size()),
      ghosts_(matrix_->start(matrix_->count_with_ghosts()) - matrix_->size()) {
  const auto length = [&](std::uint32_t a, std::uint32_t b) {
    return std::size_t{matrix_->size(a)} * matrix_->size(b);
  };
  wavefronts_.sweep<Number>(
      true, length, [&](std::uint32_t node) { factorize(node); },
      [&](const auto &link, Number *block) { solve_coupling(link.own, link.ghost, block); },
      [&](const auto &link, const Number *block) {
        from_ghosts_[{link.own, link.ghost}].assign(block, block + length(link.own, link.ghost));
      });
  from_ghosts_.clear();
}

template <typename Number>
inline void BlockFactorization<Number>::solve(std::uint32_t node, const Number *x,
                                              Number *result) const {
  const unsigned n = matrix_->size(node);
  clear(result, n);
  add_product(&inverses_[matrix_->diagonal_start(node)], n, n, x, result);
}

template <typename Number>
void BlockFactorization<Number>::solve_coupling(std::uint32_t node, std::uint32_t other,
                                                Number *result) const {
  const std::size_t n = matrix_->size(node);
  std::fill_n(result, n * matrix_->size(other), Number{0});
  for (const auto &block : matrix_->couplings(node)) {
    if (block.column != other)
      continue;
    matrix_->expand(block, expanded_);
    for (std::size_t j = 0; j < matrix_->size(other); ++j) {
      solve(node, &expanded_[j * n], solved_.data());
#pragma omp simd
      for (std::size_t i = 0; i < n; ++i)
        result[j * n + i] += solved_[i];
    }
  }
}

template <typename Number>
void BlockFactorization<Number>::factorize(std::uint32_t node) {
  const BlockMatrix<Number> &a = *matrix_;
  const std::size_t n = a.size(node);
  Number *block = &inverses_[a.diagonal_start(node)];
  unchanged_.assign(block, block + n * n);
  for (const auto &lower : a.couplings(node)) {
    if (!wavefronts_.is_before(lower.column, node))
      continue;
    const std::size_t rows = a.size(lower.column);
    coupling_.resize(rows * n);
    if (lower.column < a.node_count())
      solve_coupling(lower.column, node, coupling_.data());
    else
      coupling_ = from_ghosts_.at({node, lower.column});
    for (std::size_t j = 0; j < n; ++j) {
      clear(sum_.data(), n);
      a.add_product(lower, &coupling_[j * rows], sum_.data());
#pragma omp simd
      for (std::size_t i = 0; i < n; ++i)
        block[j * n + i] -= sum_[i];
    }
  }
  if (invert(block, n, work_))
    return;
  // Any positive D keeps M positive.
  std::copy(unchanged_.begin(), unchanged_.end(), block);
  if (!invert(block, n, work_))
    invert_diagonal_alone(block, n);
}

template <typename Number>
inline void BlockFactorization<Number>::sum_neighbours(std::uint32_t node, bool before,
                                                       const Number *x) const {
  const BlockMatrix<Number> &a = *matrix_;
  clear(sum_.data(), a.size(node));
  for (const auto &block : a.couplings(node))
    if (before ? wavefronts_.is_before(block.column, node)
               : wavefronts_.is_after(block.column, node))
      a.add_product(block,
                    block.column < a.node_count() ? x + a.start(block.column)
                                                  : &ghosts_[a.start(block.column) - a.size()],
                    sum_.data());
}

template <typename Number>
void BlockFactorization<Number>::apply(Number *result, const Number *x) const {
  const BlockMatrix<Number> &a = *matrix_;
  Number *sum = sum_.data();
  Number *solved = solved_.data();
  const auto prefetch_block = [&](std::uint32_t node) {
    if (node < a.node_count())
      prefetch(&inverses_[a.diagonal_start(node)], std::size_t{a.size(node)} * a.size(node));
  };
  // The forward sweep solves (D + L) y = x, and the backward one (D + U) result = D y.
  const auto forward = [&](std::uint32_t node) {
    const unsigned n = a.size(node);
    const Number *right_side = x + a.start(node);
    prefetch_block(node + 1);
    sum_neighbours(node, true, result);
#pragma omp simd
    for (unsigned i = 0; i < n; ++i)
      sum[i] = right_side[i] - sum[i];
    solve(node, sum, solved);
    std::copy_n(solved, n, result + a.start(node));
  };
  const auto backward = [&](std::uint32_t node) {
    const unsigned n = a.size(node);
    prefetch_block(node - 1);
    sum_neighbours(node, false, result);
    solve(node, sum, solved);
    Number *target = result + a.start(node);
#pragma omp simd
    for (unsigned i = 0; i < n; ++i)
      target[i] -= solved[i];
  };
  const auto length = [&](std::uint32_t sender, std::uint32_t /*receiver*/) {
    return a.size(sender);
  };
  const auto send = [&](const auto &link, Number *values) {
    std::copy_n(result + a.start(link.own), a.size(link.own), values);
  };
  const auto receive = [&](const auto &link, const Number *values) {
    std::copy_n(values, a.size(link.ghost), &ghosts_[a.start(link.ghost) - a.size()]);
  };
  wavefronts_.sweep<Number>(true, length, forward, send, receive);
  wavefronts_.sweep<Number>(false, length, backward, send, receive);
}

template class BlockFactorization<float>;
template class BlockFactorization<double>;

} // namespace saltus
