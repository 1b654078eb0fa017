#pragma once

#include <saltus/operators/kernels/evaluator.h>

#include <deal.II/base/tensor.h>

namespace saltus {

/// The outputs of an Evaluator's last run at one point of one lane, as deal.II's tensors.
template <int dim>
struct PointOutputs {
  const Evaluator &values;
  unsigned q;
  unsigned lane;

  double radial_factor() const { return values.geometry().radial_factor(q, lane); }
  double scalar(std::size_t output) const { return values[output][q][lane]; }
  dealii::Tensor<1, dim> vector(std::size_t first) const {
    dealii::Tensor<1, dim> result;
    for (int d = 0; d < dim; ++d)
      result[d] = scalar(first + d);
    return result;
  }
  dealii::Tensor<2, dim> tensor(std::size_t first) const {
    dealii::Tensor<2, dim> result;
    for (std::size_t row = 0; row < dim; ++row)
      result[row] = vector(first + 3 * row);
    return result;
  }
};

} // namespace saltus
