#pragma once

#include "level.h"

#include <algorithm>
#include <functional>

namespace saltus {

/// Chebyshev's iteration for a symmetric positive operator A with an approximate inverse M. It
/// damps the eigenvalues of M A from the largest down to that over `range`.
template <typename Number>
class ChebyshevSmoother final : public Smoother<Number> {
public:
  /// The range that suits a smoother, for each of its steps.
  static constexpr double range_per_step = 6;

  /// The polynomial: its degree, and the interval on which it is small.
  struct Steps {
    int count;
    /// The upper end of the interval over the lower.
    double range = range_per_step * count;
    /// The largest eigenvalue, if A is not symmetric and so Lanczos' method cannot find it.
    double largest = 0;
  };

  /// With Jacobi's M, whose product is fused with the operator's. Both constructors are collective,
  /// and `matrix` must outlive the smoother.
  ChebyshevSmoother(const LevelOperator<Number> &matrix, Buffer<Number> diagonal, Steps steps);
  ChebyshevSmoother(const LevelOperator<Number> &matrix,
                    std::unique_ptr<ApproximateInverse<Number>> inverse, Steps steps);

  void smooth(Buffer<Number> &x, const Buffer<Number> &right_side, Buffer<Number> &scratch,
              bool from_zero) const override;

private:
  void find_interval(const Steps &steps);
  double largest_eigenvalue() const;
  /// result = factor M x
  void precondition(Number *result, const Number *x, Number factor = 1) const;
  /// older = of_x x + of_older older + length M (b - A x)
  void relax(const Number *x, const Number *b, Number *older, Number of_x, Number of_older,
             Number length) const;

  const LevelOperator<Number> &matrix_;
  /// M is `inverse_` if that is set, and else this diagonal.
  Buffer<Number> inverse_diagonal_;
  std::unique_ptr<ApproximateInverse<Number>> inverse_;
  int steps_;
  /// The interval of the eigenvalues that are damped.
  double centre_ = 1;
  double half_width_ = 1;
  mutable Buffer<Number> residual_, correction_;
};

/// The plain iteration  x += M (b - A x),  once: for an operator that is not symmetric.
template <typename Number>
class RichardsonSmoother final : public Smoother<Number> {
public:
  RichardsonSmoother(const LevelOperator<Number> &matrix,
                     std::unique_ptr<ApproximateInverse<Number>> inverse)
      : matrix_(matrix), inverse_(std::move(inverse)), correction_(matrix.size()) {}

  void smooth(Buffer<Number> &x, const Buffer<Number> &right_side, Buffer<Number> &scratch,
              bool from_zero) const override {
    if (from_zero)
      return inverse_->apply(x.data(), right_side.data());
    matrix_.residual(x.data(), right_side.data(), scratch.data());
    inverse_->apply(correction_.data(), scratch.data());
    std::transform(x.begin(), x.end(), correction_.begin(), x.begin(), std::plus());
  }

private:
  const LevelOperator<Number> &matrix_;
  std::unique_ptr<ApproximateInverse<Number>> inverse_;
  mutable Buffer<Number> correction_;
};

} // namespace saltus
