#pragma once

#include <saltus/operators/kernels/matrix_free.h>

/// The parts of a level of multigrid. Vectors are this rank's entries; all is collective.
namespace saltus {

template <typename Number>
class LevelOperator {
public:
  virtual ~LevelOperator() = default;
  virtual std::size_t size() const = 0;
  /// Hands A x to `consume`, in one stretch or in several.
  virtual void apply(const Number *x, const ProductConsumer<Number> &consume) const = 0;

  /// result = right_side - A x
  void residual(const Number *x, const Number *right_side, Number *result) const {
    apply(x, [=](std::size_t first, std::size_t count, const Number *product) {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i)
        result[first + i] = right_side[first + i] - product[i];
    });
  }
};

/// What a smoother applies to residuals.
template <typename Number>
class ApproximateInverse {
public:
  virtual ~ApproximateInverse() = default;
  virtual void apply(Number *result, const Number *x) const = 0;
};

template <typename Number>
class Smoother {
public:
  virtual ~Smoother() = default;
  /// Improves x, which is taken as zero if `from_zero`. May swap it with `scratch`, and spoils
  /// that.
  virtual void smooth(Buffer<Number> &x, const Buffer<Number> &right_side, Buffer<Number> &scratch,
                      bool from_zero) const = 0;
};

/// Between a level and the next coarser one, by a prolongation P.
template <typename Number>
class Transfer {
public:
  virtual ~Transfer() = default;
  virtual std::size_t coarse_size() const = 0;
  /// coarse = P^T fine. Spoils `fine`.
  virtual void restrict_to(Number *coarse, Number *fine) const = 0;
  /// fine += P coarse. Spoils `scratch`, a fine vector.
  virtual void prolong_add(Number *fine, const Number *coarse, Number *scratch) const = 0;
};

template <typename Number>
struct Level {
  std::shared_ptr<const LevelOperator<Number>> matrix;
  std::unique_ptr<Smoother<Number>> smoother;
  /// Null if this is the last level, and its smoother its solver.
  std::unique_ptr<Transfer<Number>> transfer = nullptr;
  /// How often a cycle goes to the next level: 1 for a V-cycle, and 2 for a W-cycle.
  int visits = 1;
};

} // namespace saltus
