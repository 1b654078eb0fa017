// What turns a problem as given into one that is solved: integrated capacities, ramps for jumps,
// guarded roots and averaged data.

#include <saltus/problem/problem.h>

#include <saltus/expression/antiderivative.h>
#include <saltus/expression/terms.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace saltus {
namespace {

/// Replaces an expression by its mean from t - step to t, by the three-point Gauss rule.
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

/// Whether a capacity has neither a peak, as of latent heat, nor a zero among the given values.
bool varies_moderately(const Expression &capacity, const Interval &values, double t) {
  constexpr double greatest_ratio = 20;
  ArgumentBox box;
  box[Variable::u] = values;
  box.set(Variable::t, t);
  const Interval range = Enclosure({capacity}).over(box);
  return range.high < greatest_ratio * range.low;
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

void Problem::integrate_capacities(double start) {
  for (Material &material : materials) {
    if (material.storage)
      continue;
    material.storage = antiderivative(material.capacity, typical_values());
    if (material.has_derived_source &&
        varies_moderately(material.capacity, typical_values(), start)) {
      const Expression linear =
          material.capacity.substitute({{Variable::u, reference_value()}, {Variable::t, start}});
      material.storage = *material.storage -
                         at_solution(*material.storage - linear * Variable::u, *exact_solution);
    }
    material.storage_is_integral = true;
    material.storage_drift = material.storage->derivative(Variable::t);
  }
}

double Problem::ramp_width() const {
  // Narrow beside the range of the data, and wide beside the rounding of their magnitude.
  constexpr double share_of_range = 1e-5, least_share_of_magnitude = 1e-9;
  // For data that are all the same number, and for data that are all zero.
  constexpr double share_of_magnitude = 1e-6, width_without_scale = 1e-7;
  const Interval values = typical_values();
  if (values.width() > 0)
    return std::max(share_of_range * values.width(), least_share_of_magnitude * values.magnitude());
  return values.magnitude() > 0 ? share_of_magnitude * values.magnitude() : width_without_scale;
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
    Material::for_each_flux_coefficient(material, guard);
  }
}

Problem Problem::diffusion_only() const {
  Problem result = with_typical_fields();
  result.steady = true;
  result.obstacle.reset();
  result.point_sources.clear();
  for (Interface &interface : result.interfaces)
    interface.conductance = at_solution(interface.conductance, reference_value());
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
    Material::for_each_flux_coefficient(
        material, [](Expression &entry, const std::string &) { average_over_step(entry); });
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
