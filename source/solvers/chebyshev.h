#pragma once

#include <saltus/base/parallel.h>
#include <saltus/operators/matrix_free.h>
#include <saltus/solvers/krylov.h>

namespace saltus {

/// Jacobi's iteration with Chebyshev's acceleration, aimed at the upper part of the spectrum.
template <typename Number>
class ChebyshevSmoother {
public:
  /// Damps the eigenvalues down to a share of the largest that falls with the number of steps.
  ChebyshevSmoother(const MatrixFree<Number> &matrix, int steps)
      : matrix_(matrix), inverse_diagonal_(matrix.diagonal()), steps_(steps),
        older_(inverse_diagonal_.size()) {
    for (Number &entry : inverse_diagonal_)
      entry = entry > 0 ? 1 / entry : 0;
    const double range = 6.0 * steps;
    const double largest = 1.15 * largest_eigenvalue();
    centre_ = largest * (1 + 1 / range) / 2;
    half_width_ = largest - centre_;
  }

  /// Improves x, which is taken as zero if `from_zero`.
  void smooth(Buffer<Number> &x, const Buffer<Number> &right_side, bool from_zero) const {
    double rho = half_width_ / centre_;
    for (int step = 0; step < steps_; ++step) {
      double momentum = 0;
      double length = 1 / centre_;
      if (step > 0) {
        const double next = 1 / (2 * centre_ / half_width_ - rho);
        momentum = next * std::exchange(rho, next);
        length = 2 * rho / half_width_;
      }
      if (step == 0 && from_zero) {
        for (std::size_t i = 0; i < x.size(); ++i)
          x[i] = static_cast<Number>(length) * inverse_diagonal_[i] * right_side[i];
        continue;
      }
      const bool older_counts = step > (from_zero ? 1 : 0);
      relax(x.data(), right_side.data(), 1 + momentum, older_counts ? -momentum : 0, length);
      x.swap(older_);
    }
  }

  /// Returns right_side - A x, in storage that is free until the next call of any function here.
  Number *residual(const Buffer<Number> &x, const Buffer<Number> &right_side) const {
    matrix_.apply(x.data(), [&](std::size_t first, std::size_t count, const Number *product) {
      for (std::size_t i = 0; i < count; ++i)
        older_[first + i] = right_side[first + i] - product[i];
    });
    return older_.data();
  }

private:
  /// older = of_x x + of_older older + length D^-1 (b - A x)
  void relax(const Number *x, const Number *b, Number of_x, Number of_older, Number length) const {
    matrix_.apply(x, [=, this](std::size_t first, std::size_t count, const Number *product) {
      Number *older = older_.data();
      const Number *inverse = inverse_diagonal_.data();
      const Number x_factor = of_x;
      const Number older_factor = of_older;
      const Number step = length;
#pragma omp simd
      for (std::size_t i = first; i < first + count; ++i)
        older[i] = x_factor * x[i] + older_factor * older[i] +
                   step * inverse[i] * (b[i] - product[i - first]);
    });
  }

  /// Of D^-1 A, by Lanczos' method.
  double largest_eigenvalue() const {
    constexpr std::size_t steps = 8;
    const std::size_t n = older_.size();
    // With w = D v, the vectors v are orthonormal in D's product.
    Buffer<Number> v(n);
    Buffer<Number> w(n);
    const std::uint64_t offset = parallel::sum_before(n);
    for (std::size_t i = 0; i < n; ++i) {
      const Number inverse = inverse_diagonal_[i];
      v[i] = static_cast<Number>(scattered(offset + i)) * std::sqrt(inverse);
      w[i] = v[i] / std::max(inverse, std::numeric_limits<Number>::min());
      older_[i] = 0;
    }
    std::vector<double> diagonal;
    std::vector<double> norms{std::sqrt(parallel::sum(product(v.data(), w.data(), n)))};
    while (diagonal.size() < steps && norms.back() > 1e-4) {
      const double norm = norms.back();
      const auto of_image = static_cast<Number>(1 / norm);
      const auto of_older =
          static_cast<Number>(norms.size() > 1 ? norm / norms[norms.size() - 2] : 0);
      double energy = 0;
      matrix_.apply(v.data(), [&](std::size_t first, std::size_t count, const Number *image) {
        energy += product(v.data() + first, image, count);
        combine(of_image, image, -of_older, older_.data() + first, count);
      });
      diagonal.push_back(parallel::sum(energy) / (norm * norm));
      const auto of_w = static_cast<Number>(diagonal.back() / norm);
      double square = 0;
      Number *next = older_.data();
      Number *scaled = v.data();
      const Number *last = w.data();
      const Number *inverse = inverse_diagonal_.data();
#pragma omp simd reduction(+ : square)
      for (std::size_t i = 0; i < n; ++i) {
        next[i] -= of_w * last[i];
        scaled[i] = inverse[i] * next[i];
        square += scaled[i] * next[i];
      }
      w.swap(older_);
      norms.push_back(std::sqrt(parallel::sum(square)));
    }
    if (diagonal.empty())
      return 1;
    DenseMatrix tridiagonal(diagonal.size(), diagonal.size());
    for (std::size_t i = 0; i < diagonal.size(); ++i) {
      tridiagonal(i, i) = diagonal[i];
      if (i > 0)
        tridiagonal(i, i - 1) = tridiagonal(i - 1, i) = norms[i];
    }
    return eigenvalues(tridiagonal).back();
  }

  /// Of this rank's entries.
  static double product(const Number *a, const Number *b, std::size_t count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < count; ++i)
      sum += a[i] * b[i];
    return sum;
  }

  /// y = a x + b y
  static void combine(Number a, const Number *x, Number b, Number *y, std::size_t count) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i)
      y[i] = a * x[i] + b * y[i];
  }

  const MatrixFree<Number> &matrix_;
  Buffer<Number> inverse_diagonal_;
  int steps_;
  double centre_ = 1;
  double half_width_ = 1;
  mutable Buffer<Number> older_;
};

} // namespace saltus
