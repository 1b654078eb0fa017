#pragma once

#include <saltus/base/assertions.h>
#include <saltus/space/simd.h>

#include <algorithm>

namespace saltus {

/// A local matrix as a sum of products  test_k(i) trial_k(j),  multiplied out in vector registers.
class ProductSum {
  static constexpr unsigned width = register_lanes<double>;
  using Chunk = Pack<double, width>;

public:
  /// Starts a matrix of the given size with at most `terms` products.
  void reinit(std::size_t size, std::size_t terms) {
    size_ = size;
    chunks_ = (size + width - 1) / width;
    terms_ = 0;
    tests_.assign(terms * chunks_, Chunk(0.0));
    trials_.assign(terms * chunks_, Chunk(0.0));
    matrix_.resize(row_stride() * chunks_);
  }

  struct Term {
    double *test;
    double *trial;
  };
  /// The two factors of a further product, zero until they are filled.
  Term add() {
    const std::size_t start = terms_++ * chunks_;
    SALTUS_ASSERT_INDEX(start, tests_.size());
    return {numbers(&tests_[start]), numbers(&trials_[start])};
  }

  std::size_t row_stride() const { return chunks_ * width; }

  /// Entry (i, j) of the result is at i row_stride() + j.
  const double *sum() {
    // As many sums as stay in registers.
    constexpr std::size_t rows = std::min(width, 8U);
    for (std::size_t i = 0; i < size_; i += rows)
      for (std::size_t j = 0; j < chunks_; ++j) {
        std::array<Chunk, rows> sums;
        sums.fill(Chunk(0.0));
        for (std::size_t k = 0; k < terms_; ++k) {
          const double *test = numbers(&tests_[k * chunks_]) + i;
          const Chunk trial = trials_[k * chunks_ + j];
#pragma GCC unroll 8
          for (std::size_t r = 0; r < rows; ++r)
            sums[r] += trial * test[r];
        }
        for (std::size_t r = 0; r < rows; ++r)
          matrix_[(i + r) * chunks_ + j] = sums[r];
      }
    return numbers(matrix_.data());
  }

private:
  static double *numbers(Chunk *chunks) { return reinterpret_cast<double *>(chunks); }

  std::size_t size_ = 0, chunks_ = 0, terms_ = 0;
  Buffer<Chunk> tests_, trials_, matrix_;
};

} // namespace saltus
