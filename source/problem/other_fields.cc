// The members of Problem that deal with the other fields in its laws.

#include <saltus/problem/problem.h>

#include <algorithm>

namespace saltus {

Variables Problem::variables() const {
  Variables all;
  for (const auto &[datum, place] : data())
    all |= datum.variables();
  for (const Material &material : materials) {
    all |= steady ? Variables() : material.storage.value_or(0).variables();
    for (const Expression &component : material.carried_flux(dimension))
      all |= component.variables();
  }
  return all;
}

bool Problem::is_elliptic() const {
  return steady || std::ranges::all_of(materials, [](const Material &material) {
           return material.capacity.is_zero() && material.storage.value_or(0).constant();
         });
}

double Problem::typical_change(int of_field) const {
  const Interval &values = fields[of_field].typical_values;
  return values.width() > 0 ? values.width() : values.magnitude() > 0 ? values.magnitude() : 1;
}

Expression Problem::at_typical_fields(const Expression &law) const {
  if (!has_fields(law.variables()))
    return law;
  std::vector<std::pair<Variable, Expression>> constants;
  for (int other = 0; other < std::ssize(fields); ++other) {
    const Interval &values = fields[other].typical_values;
    constants.emplace_back(field_variable(other),
                           values.high > -values.low ? values.high : values.low);
    for (int d = 0; d < 3; ++d)
      constants.emplace_back(field_variable(other) + (1 + d), 0);
  }
  return law.substitute(constants);
}

Problem Problem::with_typical_fields() const {
  Problem result = *this;
  const auto freeze = [&](Expression &law) { law = at_typical_fields(law); };
  for (Material &material : result.materials) {
    material.cross_diffusion.clear();
    freeze(material.capacity);
    freeze(material.source);
    if (material.storage)
      freeze(*material.storage);
    Material::for_each_flux_coefficient(
        material, [&](Expression &entry, const std::string &) { freeze(entry); });
  }
  for (BoundaryCondition &condition : result.boundaries) {
    std::ranges::for_each(condition.values, freeze);
    freeze(condition.coefficient);
  }
  for (Interface &interface : result.interfaces)
    freeze(interface.conductance);
  return result;
}

Expression Problem::at_solutions(const Expression &expression, const Expression &solution) const {
  std::vector<std::pair<Variable, Expression>> solutions;
  for (int other = 0; other < std::ssize(fields); ++other)
    if (const std::optional<Expression> &exact = fields[other].exact_solution) {
      solutions.emplace_back(field_variable(other), *exact);
      for (int d = 0; d < 3; ++d)
        solutions.emplace_back(field_variable(other) + (1 + d), exact->derivative(Variable::x + d));
    }
  return at_solution(expression, solution).substitute(solutions);
}

} // namespace saltus
