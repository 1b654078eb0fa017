#include <saltus/problem/problem.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// By the three-point Gauss rule.
void average_over_step(Expression &expression) {
  if (!expression.depends_on(Variable::t))
    return;
  const auto at = [&](double back) {
    return expression.substitute(
        {{Variable::t, Expression(Variable::t) - back * Expression(Variable::step)}});
  };
  const double offset = std::sqrt(0.15);
  expression = (5 * (at(0.5 - offset) + at(0.5 + offset)) + 8 * at(0.5)) / 18;
}

} // namespace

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

VectorExpression Material::total_flux(int dimension) const {
  VectorExpression total = diffusion * components(Variable::ux, dimension);
  for (int d = 0; d < dimension; ++d)
    total[d] = total[d] - flux[d];
  return total;
}

Expression Material::left_side(const Expression &solution, int dimension, bool steady) const {
  Expression sum = steady ? 0 : at_solution(capacity, solution) * solution.derivative(Variable::t);
  const VectorExpression total = total_flux(dimension);
  for (int d = 0; d < dimension; ++d)
    sum = sum - at_solution(total[d], solution).derivative(Variable::x + d);
  return sum;
}

bool Problem::has_dirichlet_boundary() const {
  const std::vector<bool> dirichlet = dirichlet_boundaries();
  return std::find(dirichlet.begin(), dirichlet.end(), true) != dirichlet.end();
}

std::vector<bool> Problem::dirichlet_boundaries() const {
  std::vector<bool> flags;
  for (const BoundaryCondition &condition : boundaries)
    flags.push_back(condition.type == BoundaryType::dirichlet);
  return flags;
}

bool Problem::has_convection() const {
  return std::any_of(materials.begin(), materials.end(), [](const Material &material) {
    for (int d = 0; d < 3; ++d)
      if (material.flux[d].depends_on(Variable::u) || material.source.depends_on(Variable::ux + d))
        return true;
    return false;
  });
}

Problem Problem::diffusion_only(const std::optional<Expression> &frozen) const {
  Problem result = *this;
  result.steady = true;
  result.obstacle.reset();
  for (Material &material : result.materials) {
    material.flux = {};
    material.source = 0;
    for (VectorExpression &row : material.diffusion)
      for (Expression &entry : row)
        entry = frozen ? at_solution(entry, *frozen) : entry;
  }
  for (BoundaryCondition &condition : result.boundaries) {
    if (condition.type != BoundaryType::dirichlet)
      condition.type = BoundaryType::neumann;
    condition.values.assign(materials.size(), 0);
    condition.coefficient = 0;
  }
  return result;
}

Problem Problem::averaged_over_step() const {
  Problem averaged = *this;
  for (Material &material : averaged.materials) {
    average_over_step(material.capacity);
    average_over_step(material.source);
    std::for_each(material.flux.begin(), material.flux.end(), average_over_step);
    for (VectorExpression &row : material.diffusion)
      std::for_each(row.begin(), row.end(), average_over_step);
  }
  for (BoundaryCondition &condition : averaged.boundaries) {
    std::for_each(condition.values.begin(), condition.values.end(), average_over_step);
    average_over_step(condition.coefficient);
  }
  if (averaged.obstacle)
    average_over_step(*averaged.obstacle);
  return averaged;
}

} // namespace saltus
