#pragma once

#include <saltus/operators/linearization.h>

#include <functional>

namespace saltus {

/// Receives a finished stretch of a product: (first index, count, values).
template <typename Number>
using ProductConsumer = std::function<void(std::size_t, std::size_t, const Number *)>;

/// The fast path for discontinuous elements on cells whose sides follow the axes of the diffusion,
/// with coefficients constant in each cell and no convection. The operator is then a sum of
/// one-dimensional ones, and each cell's result is made in one pass from the cell and its
/// neighbours.
template <typename Number>
class BoxOperator {
public:
  /// Null unless all cells are of that kind. Faces that are not, such as hanging ones, are left
  /// out.
  static std::unique_ptr<BoxOperator> make(const Linearization<Number> &linearization);

  virtual ~BoxOperator() = default;

  /// Hands over the product with x, stretch by stretch, while it is in the cache.
  virtual void apply(const Reader<Number> &x, const ProductConsumer<Number> &consume) const = 0;
  virtual void diagonal(Number *result) const = 0;
};

/// Whether a block of faces is among those that a BoxOperator covers.
template <typename Number>
bool is_box_face(const Linearization<Number> &linearization,
                 const typename Linearization<Number>::FaceBlock &block);

} // namespace saltus
