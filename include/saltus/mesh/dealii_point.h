#pragma once

#include <saltus/base/point.h>

#include <deal.II/base/point.h>

namespace saltus {

template <int dim>
dealii::Point<dim> to_dealii(const Point &x) {
  dealii::Point<dim> result;
  if constexpr (dim > 0)
    for (int d = 0; d < dim; ++d)
      result[d] = x[d];
  return result;
}

template <int dim>
Point from_dealii(const dealii::Tensor<1, dim> &x) {
  Point result{};
  for (int d = 0; d < dim; ++d)
    result[d] = x[d];
  return result;
}

} // namespace saltus
