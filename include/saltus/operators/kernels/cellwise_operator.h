#pragma once

#include <saltus/operators/kernels/linearization.h>

#include <functional>

namespace saltus {

/// Receives a finished stretch of a product: (first index, count, values).
template <typename Number>
using ProductConsumer = std::function<void(std::size_t, std::size_t, const Number *)>;

/// A fast path for discontinuous elements of one degree on affine cells, with coefficients constant
/// in each cell and no convection. Each cell's result is made in one pass, from the cell and its
/// neighbours, with the matrices of the reference cell.
template <typename Number>
class CellwiseOperator {
public:
  virtual ~CellwiseOperator() = default;

  /// Whether apply() includes these faces. It leaves out some, such as hanging ones.
  virtual bool covers(const typename Linearization<Number>::FaceBlock &block) const = 0;
  /// Hands over the product with x, stretch by stretch, while it is in the cache.
  virtual void apply(const VectorReader<Number> &x,
                     const ProductConsumer<Number> &consume) const = 0;
  virtual void diagonal(Number *result) const = 0;
};

/// For cells whose sides follow the axes of the diffusion: the operator is then a sum of
/// one-dimensional ones. Null unless all of this rank's cells are of that kind.
template <typename Number>
std::unique_ptr<CellwiseOperator<Number>>
make_box_operator(const Linearization<Number> &linearization);

/// For triangles or tetrahedra. Null unless all of this rank's cells suit a CellwiseOperator.
template <typename Number>
std::unique_ptr<CellwiseOperator<Number>>
make_simplex_operator(const Linearization<Number> &linearization);

} // namespace saltus
