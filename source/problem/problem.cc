#include <saltus/problem/problem.h>

#include <algorithm>
#include <cmath>

namespace saltus {

VectorExpression Material::carried_flux(int dimension) const {
  VectorExpression carried = flux;
  for (const auto &[other, cross] : cross_diffusion)
    for (int d = 0; d < dimension; ++d)
      carried[d] =
          carried[d] - dot(cross.tensor[d], components(field_variable(other) + 1, dimension));
  return carried;
}

VectorExpression Material::total_flux(int dimension) const {
  VectorExpression total = diffusion * components(Variable::ux, dimension);
  const VectorExpression carried = carried_flux(dimension);
  for (int d = 0; d < dimension; ++d)
    total[d] = total[d] - carried[d];
  return total;
}

bool Material::has_gradient_law() const {
  Variables variables;
  for (const VectorExpression &row : diffusion)
    for (const Expression &entry : row)
      variables |= entry.variables();
  return (variables & variables_named("grad", 3)).any();
}

TensorExpression Material::tangent_diffusion(int dimension) const {
  if (!has_gradient_law())
    return diffusion;
  const VectorExpression diffusive = diffusion * components(Variable::ux, dimension);
  TensorExpression tangent;
  for (int i = 0; i < dimension; ++i)
    for (int j = 0; j < dimension; ++j)
      tangent[i][j] = diffusive[i].derivative(Variable::ux + j);
  return tangent;
}

bool Problem::has_constant_initial_values() const {
  return std::ranges::all_of(
      materials, [](const Material &m) { return m.initial_value.constant().has_value(); });
}

std::string Problem::varying_initial_value_place() const {
  for (const Material &material : materials)
    if (!material.initial_value.constant())
      return material.places.initial_value;
  return materials[0].places.initial_value;
}

bool Problem::has_gradient_law() const {
  return std::ranges::any_of(materials, &Material::has_gradient_law);
}

Expression Problem::at_typical_slope(const Expression &law) const {
  return law.substitute({{Variable::ux, typical_slope}, {Variable::uy, 0}, {Variable::uz, 0}});
}

Expression Problem::left_side(const Material &material, const Expression &solution) const {
  Expression sum =
      steady ? 0 : at_solutions(material.capacity, solution) * solution.derivative(Variable::t);
  if (material.storage && !steady)
    sum = sum + at_solutions(material.storage->derivative(Variable::t) - material.storage_drift,
                             solution);
  for (int other = 0; material.storage && !steady && other < std::ssize(fields); ++other)
    sum = sum + at_solutions(material.storage->derivative(field_variable(other)), solution) *
                    fields[other].exact_solution.value_or(0).derivative(Variable::t);
  const VectorExpression total = material.total_flux(dimension);
  for (int d = 0; d < dimension; ++d)
    sum = sum - at_solutions(total[d], solution).derivative(Variable::x + d);
  return radial_power == 0 ? sum
                           : sum - radial_power * at_solutions(total[0], solution) / Variable::x;
}

Interval Problem::typical_values() const {
  Interval values = boundary_values;
  if (!steady || has_initial_value || values.is_empty())
    values.include(initial_values);
  return values;
}

std::vector<std::pair<Expression, std::string>> Problem::data() const {
  std::vector<std::pair<Expression, std::string>> all;
  const auto add = [&](const Expression &expression, const std::string &place) {
    const auto is_same = [&](const auto &known) { return known.first.same_as(expression); };
    if (!expression.constant() && std::none_of(all.begin(), all.end(), is_same))
      all.emplace_back(expression, place);
  };
  for (const Material &material : materials) {
    add(material.source, material.places.source);
    add(material.fixed_value.value_or(0), material.places.fixed_value);
    add(steady ? 0 : material.capacity, material.places.capacity);
    Material::for_each_flux_coefficient(material, add);
  }
  for (const BoundaryCondition &condition : boundaries) {
    for (const Expression &value : condition.values)
      add(value, condition.value_place);
    add(condition.coefficient, condition.coefficient_place);
  }
  for (const Interface &interface : interfaces)
    add(interface.conductance, interface.place);
  for (const PointSource &source : point_sources)
    add(source.rate, source.rate_place);
  add(obstacle.value_or(0), obstacle_place);
  return all;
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
  return std::any_of(materials.begin(), materials.end(), [&](const Material &material) {
    const VectorExpression flux = material.carried_flux(dimension);
    for (int d = 0; d < 3; ++d)
      if (flux[d].depends_on(Variable::u) || material.source.depends_on(Variable::ux + d))
        return true;
    return false;
  });
}

} // namespace saltus
