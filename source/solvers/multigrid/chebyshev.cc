#include "chebyshev.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/solvers/krylov.h>

#include <cmath>
#include <utility>

namespace saltus {
namespace {

/// The scalar product of this rank's entries.
template <typename Number>
double local_dot(const Number *a, const Number *b, std::size_t count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < count; ++i)
    sum += a[i] * b[i];
  return sum;
}

/// y = a x + b y
template <typename Number>
void combine(Number a, const Number *x, Number b, Number *y, std::size_t count) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i)
    y[i] = a * x[i] + b * y[i];
}

} // namespace

template <typename Number>
ChebyshevSmoother<Number>::ChebyshevSmoother(const LevelOperator<Number> &matrix,
                                             Buffer<Number> diagonal, Steps steps)
    : matrix_(matrix), inverse_diagonal_(std::move(diagonal)), steps_(steps.count) {
  for (Number &entry : inverse_diagonal_)
    entry = entry > 0 ? 1 / entry : 0;
  find_interval(steps);
}

template <typename Number>
ChebyshevSmoother<Number>::ChebyshevSmoother(const LevelOperator<Number> &matrix,
                                             std::unique_ptr<ApproximateInverse<Number>> inverse,
                                             Steps steps)
    : matrix_(matrix), inverse_(std::move(inverse)), steps_(steps.count) {
  find_interval(steps);
  residual_.resize(matrix.size());
  correction_.resize(matrix.size());
}

template <typename Number>
void ChebyshevSmoother<Number>::find_interval(const Steps &steps) {
  SALTUS_ASSERT(steps.count > 0);
  // Lanczos' estimate lies below the eigenvalue.
  constexpr double safety = 1.15;
  const double largest = safety * (steps.largest > 0 ? steps.largest : largest_eigenvalue());
  centre_ = largest * (1 + 1 / steps.range) / 2;
  half_width_ = largest - centre_;
}

template <typename Number>
void ChebyshevSmoother<Number>::precondition(Number *result, const Number *x, Number factor) const {
  if (inverse_) {
    inverse_->apply(result, x);
    return combine<Number>(0, x, factor, result, matrix_.size());
  }
  const Number *inverse = inverse_diagonal_.data();
  const std::size_t size = inverse_diagonal_.size();
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i)
    result[i] = factor * inverse[i] * x[i];
}

template <typename Number>
void ChebyshevSmoother<Number>::smooth(Buffer<Number> &x, const Buffer<Number> &right_side,
                                       Buffer<Number> &scratch, bool from_zero) const {
  SALTUS_ASSERT_SIZE(x.size(), matrix_.size());
  SALTUS_ASSERT_SIZE(right_side.size(), x.size());
  SALTUS_ASSERT_SIZE(scratch.size(), x.size());
  // The three-term recurrence  x+ = x + momentum (x - x-) + length M (b - A x),  with x- in
  // scratch.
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
      precondition(x.data(), right_side.data(), length);
      continue;
    }
    const bool older_counts = step > (from_zero ? 1 : 0);
    relax(x.data(), right_side.data(), scratch.data(), 1 + momentum, older_counts ? -momentum : 0,
          length);
    x.swap(scratch);
  }
}

template <typename Number>
void ChebyshevSmoother<Number>::relax(const Number *x, const Number *b, Number *older, Number of_x,
                                      Number of_older, Number length) const {
  if (inverse_) {
    matrix_.residual(x, b, residual_.data());
    inverse_->apply(correction_.data(), residual_.data());
    const Number *correction = correction_.data();
    const std::size_t size = correction_.size();
#pragma omp simd
    for (std::size_t i = 0; i < size; ++i)
      older[i] = of_x * x[i] + of_older * older[i] + length * correction[i];
    return;
  }
  matrix_.apply(x, [=, this](std::size_t first, std::size_t count, const Number *product) {
    // Local copies cannot alias the result.
    Number *result = older + first;
    const Number *present = x + first;
    const Number *right_side = b + first;
    const Number *inverse = inverse_diagonal_.data() + first;
    const Number x_factor = of_x;
    const Number older_factor = of_older;
    const Number step = length;
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i)
      result[i] = x_factor * present[i] + older_factor * result[i] +
                  step * inverse[i] * (right_side[i] - product[i]);
  });
}

/// By Lanczos' method, whose vectors v = M w are orthogonal in the product v.w.
template <typename Number>
double ChebyshevSmoother<Number>::largest_eigenvalue() const {
  // The largest eigenvalue converges first, and find_interval() adds a margin.
  constexpr std::size_t steps = 8;
  const std::size_t n = matrix_.size();
  Buffer<Number> v(n), w(n), older(n, Number{0});
  const std::uint64_t offset = parallel::sum_before(n);
  for (std::size_t i = 0; i < n; ++i)
    w[i] = static_cast<Number>(pseudo_random(offset + i));
  if (inverse_) {
    // A residual that can occur: it vanishes at fixed unknowns.
    precondition(v.data(), w.data());
    matrix_.residual(v.data(), older.data(), w.data());
  } else {
    for (std::size_t i = 0; i < n; ++i)
      w[i] /= std::sqrt(inverse_diagonal_[i] > 0 ? inverse_diagonal_[i] : 1);
  }
  const auto norm_of_w = [&] {
    precondition(v.data(), w.data());
    return std::sqrt(parallel::sum(local_dot(v.data(), w.data(), n)));
  };
  // A next vector as short as this shows that the Krylov space is exhausted.
  constexpr double exhausted = 1e-4;
  std::vector<double> diagonal;
  std::vector<double> norms{norm_of_w()};
  while (diagonal.size() < steps && norms.back() > (diagonal.empty() ? 0 : exhausted)) {
    const double norm = norms.back();
    const auto of_image = static_cast<Number>(1 / norm);
    const auto of_older =
        static_cast<Number>(norms.size() > 1 ? norm / norms[norms.size() - 2] : 0);
    double energy = 0;
    matrix_.apply(v.data(), [&](std::size_t first, std::size_t count, const Number *image) {
      energy += local_dot(v.data() + first, image, count);
      combine(of_image, image, -of_older, older.data() + first, count);
    });
    diagonal.push_back(parallel::sum(energy) / (norm * norm));
    combine<Number>(-diagonal.back() / norm, w.data(), 1, older.data(), n);
    w.swap(older);
    norms.push_back(diagonal.size() < steps ? norm_of_w() : 0);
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

template class ChebyshevSmoother<float>;
template class ChebyshevSmoother<double>;

} // namespace saltus
