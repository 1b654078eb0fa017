#pragma once

#include <saltus/mesh/shape.h>

#include <optional>

namespace saltus {

/// The shape of a deal.II cell or face of the given dimension; none for a wedge or a pyramid.
template <typename Iterator>
std::optional<Shape> shape_of(const Iterator &element, int dimension) {
  if (dimension < 2 || element->reference_cell().is_hyper_cube())
    return hypercube(dimension);
  if (!element->reference_cell().is_simplex())
    return {};
  return dimension == 2 ? Shape::triangle : Shape::tetrahedron;
}

} // namespace saltus
