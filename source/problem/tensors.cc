#include <saltus/problem/tensors.h>

namespace saltus {

Expression dot(const VectorExpression &a, const VectorExpression &b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

VectorExpression operator*(const TensorExpression &matrix, const VectorExpression &vector) {
  return {dot(matrix[0], vector), dot(matrix[1], vector), dot(matrix[2], vector)};
}

TensorExpression transposed(const TensorExpression &matrix) {
  TensorExpression result;
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j)
      result[i][j] = matrix[j][i];
  return result;
}

TensorExpression times_identity(const Expression &scalar, int dimension) {
  TensorExpression result;
  for (int d = 0; d < dimension; ++d)
    result[d][d] = scalar;
  return result;
}

VectorExpression components(Variable first, int dimension) {
  VectorExpression result;
  for (int d = 0; d < dimension; ++d)
    result[d] = first + d;
  return result;
}

VectorExpression gradient(const Expression &function) {
  return {function.derivative(Variable::x), function.derivative(Variable::y),
          function.derivative(Variable::z)};
}

Expression at_solution(const Expression &expression, const Expression &solution) {
  const VectorExpression slope = gradient(solution);
  return expression.substitute({{Variable::u, solution},
                                {Variable::ux, slope[0]},
                                {Variable::uy, slope[1]},
                                {Variable::uz, slope[2]}});
}

bool is_isotropic(const TensorExpression &tensor, int dimension) {
  const TensorExpression isotropic = times_identity(tensor[0][0], dimension);
  for (int i = 0; i < 9; ++i)
    if (!tensor[i / 3][i % 3].same_as(isotropic[i / 3][i % 3]))
      return false;
  return true;
}

Expression mean_diagonal(const TensorExpression &tensor, int dimension) {
  return (tensor[0][0] + tensor[1][1] + tensor[2][2]) / dimension;
}

Expression least_minor(const TensorExpression &tensor, int dimension) {
  const auto entry = [&](int i, int j) { return (tensor[i][j] + tensor[j][i]) / 2; };
  Expression least = tensor[0][0];
  for (int i = 1; i < dimension; ++i)
    if (!tensor[i][i].same_as(tensor[0][0]))
      least = min(least, tensor[i][i]);
  if (entry(0, 1).is_zero() && entry(0, 2).is_zero() && entry(1, 2).is_zero())
    return least;
  // Minors over powers of the trace have the tensor's units. The allowance covers their rounding.
  constexpr double least_trace = 1e-100; // Its square does not underflow.
  constexpr double rounding = 1e-14;
  const Expression trace = max(dimension * mean_diagonal(tensor, dimension), least_trace);
  const auto minor = [&](int i, int j, int k, int l) {
    return entry(i, k) * entry(j, l) - entry(i, l) * entry(j, k);
  };
  const Expression allowance = rounding * trace;
  for (int i = 0; i < dimension; ++i)
    for (int j = 0; j < i; ++j)
      least = min(least, minor(i, j, i, j) / trace + allowance);
  if (dimension < 3)
    return least;
  const Expression determinant = entry(0, 0) * minor(1, 2, 1, 2) - entry(0, 1) * minor(1, 2, 0, 2) +
                                 entry(0, 2) * minor(1, 2, 0, 1);
  return min(least, determinant / (trace * trace) + allowance);
}

} // namespace saltus
