#pragma once

#include <saltus/operators/kernels/matrix_free.h>

#include <memory>

/// The parts of a level of multigrid. Vectors are this rank's entries; all is collective.
namespace saltus {

/// The matrix A of a level.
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

/// An approximation M of the inverse of A, which a smoother or a cycle applies to residuals.
template <typename Number>
class ApproximateInverse {
public:
  virtual ~ApproximateInverse() = default;
  virtual void apply(Number *result, const Number *x) const = 0;
};

/// An iteration for A x = right_side that damps the error which coarser levels cannot represent.
template <typename Number>
class Smoother {
public:
  virtual ~Smoother() = default;
  /// Improves x, which is taken as zero if `from_zero`. May swap it with `scratch`, and overwrites
  /// that.
  virtual void smooth(Buffer<Number> &x, const Buffer<Number> &right_side, Buffer<Number> &scratch,
                      bool from_zero) const = 0;
};

/// Moves vectors between a level and the next coarser one, by a prolongation P.
template <typename Number>
class Transfer {
public:
  virtual ~Transfer() = default;
  virtual std::size_t coarse_size() const = 0;
  /// coarse = P^T fine. Overwrites `fine`.
  virtual void restrict_to(Number *coarse, Number *fine) const = 0;
  /// fine += P coarse. Overwrites `scratch`, a fine vector.
  virtual void prolong_add(Number *fine, const Number *coarse, Number *scratch) const = 0;
};

/// One level of a Cycle.
template <typename Number>
struct MultigridLevel {
  std::shared_ptr<const LevelOperator<Number>> matrix;
  std::unique_ptr<Smoother<Number>> smoother;
  /// Null if this is the last level, and its smoother its solver.
  std::unique_ptr<Transfer<Number>> transfer = nullptr;
  /// How often a cycle goes to the next level: 1 for a V-cycle, and 2 for a W-cycle.
  int visits = 1;
};

} // namespace saltus
