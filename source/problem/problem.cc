#include <saltus/problem/problem.h>

#include <saltus/expression/antiderivative.h>
#include <saltus/expression/terms.h>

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

/// Whether a capacity stays within a factor of 20 over the given values: it has no peak and no
/// zero.
bool is_gentle(const Expression &capacity, const Interval &values, double t) {
  ArgumentBox box;
  box[Variable::u] = values;
  box.set(Variable::t, t);
  const Interval range = Enclosure({capacity}).over(box);
  return range.high < 20 * range.low;
}

/// guard_roots() in u, and in each other field.
Expression guard_roots_of_all(const Expression &given, std::size_t fields) {
  Expression law = guard_roots(given);
  for (int field = 0; field < static_cast<int>(fields); ++field)
    if (const Variable other = field_variable(field); law.depends_on(other)) {
      const std::vector<std::pair<Variable, Expression>> swap{{Variable::u, other},
                                                              {other, Variable::u}};
      const Expression swapped = law.substitute(swap);
      if (const Expression guarded = guard_roots(swapped); !guarded.same_as(swapped))
        law = guarded.substitute(swap);
    }
  return law;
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

void Problem::integrate_capacities(double start) {
  for (Material &material : materials) {
    if (material.storage)
      continue;
    material.storage = antiderivative(material.capacity, typical_values());
    if (material.has_derived_source && is_gentle(material.capacity, typical_values(), start)) {
      const Expression linear =
          material.capacity.substitute({{Variable::u, level()}, {Variable::t, start}});
      material.storage = *material.storage -
                         at_solution(*material.storage - linear * Variable::u, *exact_solution);
    }
    material.storage_is_integral = true;
    material.storage_drift = material.storage->derivative(Variable::t);
  }
}

double Problem::ramp_width() const {
  // Narrow beside what the data span, and wide beside the rounding of their level.
  const Interval values = typical_values();
  if (values.width() > 0)
    return std::max(1e-5 * values.width(), 1e-9 * values.magnitude());
  return values.magnitude() > 0 ? 1e-6 * values.magnitude() : 1e-7;
}

std::vector<std::string> Problem::spread_jumps(bool only_storage) {
  std::vector<std::string> places;
  const auto spread = [&](Expression &law, const std::string &place, bool widens = true) {
    const Expression width =
        widens && !obstacle ? ramp_width() * max(Variable::relaxation, 1) : ramp_width();
    const Expression before = std::exchange(law, saltus::spread_jumps(law, width));
    if (!law.same_as(before) && std::find(places.begin(), places.end(), place) == places.end())
      places.push_back(place);
  };
  for (Material &material : materials) {
    if (material.storage && !steady) {
      spread(*material.storage, material.places.storage, false);
      material.capacity = material.storage->derivative(Variable::u);
    }
    if (!only_storage)
      spread(material.source, material.places.source);
  }
  for (BoundaryCondition &condition : boundaries) {
    if (only_storage)
      break;
    for (Expression &value : condition.values)
      spread(value, condition.value_place);
    spread(condition.coefficient, condition.coefficient_place);
  }
  return places;
}

void Problem::guard_roots() {
  for (Material &material : materials) {
    const auto guard = [&](Expression &law, const std::string &place) {
      if (const Expression given = std::exchange(law, guard_roots_of_all(law, fields.size()));
          !law.same_as(given))
        material.unguarded.emplace_back(given, place);
    };
    if (material.storage && !steady) {
      guard(*material.storage, material.places.storage);
      material.capacity = material.storage->derivative(Variable::u);
    } else if (!steady) {
      guard(material.capacity, material.places.capacity);
    }
    guard(material.source, material.places.source);
    for (int i = 0; i < 3; ++i) {
      guard(material.flux[i], material.places.flux);
      for (Expression &entry : material.diffusion[i])
        guard(entry, material.places.diffusion);
    }
  }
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
    for (int i = 0; i < 3; ++i) {
      add(material.flux[i], material.places.flux);
      for (const Expression &entry : material.diffusion[i])
        add(entry, material.places.diffusion);
      for (const auto &[other, cross] : material.cross_diffusion)
        for (const Expression &entry : cross.tensor[i])
          add(entry, cross.place);
    }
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

Problem Problem::diffusion_only() const {
  Problem result = with_typical_fields();
  result.steady = true;
  result.obstacle.reset();
  result.point_sources.clear();
  for (Interface &interface : result.interfaces)
    interface.conductance = at_solution(interface.conductance, level());
  for (Material &material : result.materials) {
    material.flux = {};
    material.source = 0;
    // Without a gradient, a law in it may vanish or be infinite.
    const bool is_flat = !(material.initial_value.variables() & variables_named("x", 3)).any();
    for (VectorExpression &row : material.diffusion)
      for (Expression &entry : row)
        entry = at_solution(is_flat ? at_typical_slope(entry) : entry, material.initial_value);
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
    if (!material.storage)
      average_over_step(material.capacity);
    average_over_step(material.storage_drift);
    average_over_step(material.source);
    std::for_each(material.flux.begin(), material.flux.end(), average_over_step);
    for (VectorExpression &row : material.diffusion)
      std::for_each(row.begin(), row.end(), average_over_step);
    for (auto &[other, cross] : material.cross_diffusion)
      for (VectorExpression &row : cross.tensor)
        std::ranges::for_each(row, average_over_step);
  }
  for (FieldOutline &other : averaged.fields)
    for (BoundaryCondition &condition : other.boundaries)
      std::ranges::for_each(condition.values, average_over_step);
  for (BoundaryCondition &condition : averaged.boundaries) {
    std::for_each(condition.values.begin(), condition.values.end(), average_over_step);
    average_over_step(condition.coefficient);
  }
  for (Interface &interface : averaged.interfaces)
    average_over_step(interface.conductance);
  for (PointSource &source : averaged.point_sources)
    average_over_step(source.rate);
  if (averaged.obstacle)
    average_over_step(*averaged.obstacle);
  return averaged;
}

} // namespace saltus
