#include <saltus/operators/weak_form/integrands.h>

#include <algorithm>

namespace saltus {
namespace {

/// The obstacle's penalty parameter  h^2 / (A p^4). Where diffusion is too weak to act across the
/// domain, the other terms stand in for it, and so does the force that drives the solution into the
/// obstacle.
Expression automatic_epsilon(const Problem &problem, const Material &material, double extent) {
  const Expression psi = problem.obstacle.value_or(0);
  const Interval values = problem.typical_values();
  const double scale = values.width() > 0 ? values.width() : std::max(values.magnitude(), 1.0);
  Expression force = abs(material.source);
  if (!problem.steady)
    force = force + abs(material.capacity * psi.derivative(Variable::t));
  Expression other_rates = abs(material.source.derivative(Variable::u)) + force / scale;
  for (const Expression &component : material.flux)
    other_rates = other_rates + abs(component.derivative(Variable::u)) / extent;
  // The other terms count as a diffusivity of this share of rate extent^2.
  constexpr double share_of_other_terms = 0.01;
  const Expression diffusion =
      max(problem.at_typical_slope(mean_diagonal(material.diffusion, problem.dimension)),
          share_of_other_terms * extent * extent * other_rates);
  // A law may vanish on the obstacle and act beside it. If nothing acts, any epsilon serves.
  Expression strength = 1;
  for (const Expression &u : {psi + scale, psi}) {
    const Expression there = at_solution(diffusion, u);
    strength = choose(less(0, there), there, strength);
  }
  return Expression(slot::resolution) * slot::resolution / strength;
}

/// The factor of u - g in a cell whose value is fixed at g. Any positive one gives the projection
/// of g; this one makes its equations as large as those of the other cells.
Expression holding_factor(const Problem &problem) {
  const auto free = std::ranges::find(problem.materials, false, [](const Material &material) {
    return material.fixed_value.has_value();
  });
  if (free == problem.materials.end())
    return 1;
  const Expression diffusion =
      problem.at_typical_slope(mean_diagonal(free->diffusion, problem.dimension));
  const Expression factor =
      at_solution(diffusion / (Expression(slot::resolution) * slot::resolution) +
                      (problem.steady ? 0 : free->capacity * Variable::rate),
                  problem.typical_values().middle());
  return choose(less(0, factor), factor, 1);
}

} // namespace

CellIntegrand cell_integrand(const Problem &problem, const Method &method, int material,
                             double extent) {
  const Material &m = problem.materials[material];
  const Expression u = Variable::u;
  CellIntegrand cell;
  if (m.fixed_value) {
    cell.constraint = holding_factor(problem) * (u - *m.fixed_value);
    cell.epsilon = cell.automatic_epsilon = 1;
    return cell;
  }
  cell.source = m.source;
  if (method.cell_diffusion)
    cell.flux = m.total_flux(problem.dimension);
  cell.least_coefficient = least_minor(m.diffusion, problem.dimension);
  if (!problem.steady) {
    cell.capacity = m.capacity;
    cell.storage = m.storage ? *m.storage * Variable::rate + slot::offset - m.storage_drift
                             : m.capacity * (u * Variable::rate + slot::offset);
    cell.least_coefficient = min(cell.least_coefficient, m.capacity);
  }
  if (problem.obstacle) {
    cell.automatic_epsilon = automatic_epsilon(problem, m, extent);
    cell.epsilon = method.obstacle_penalty.value_or(cell.automatic_epsilon);
    cell.constraint = min(u - *problem.obstacle, 0) /
                      max(cell.automatic_epsilon * Variable::relaxation, cell.epsilon);
    cell.least_coefficient = min(cell.least_coefficient, cell.epsilon);
  }
  return cell;
}

} // namespace saltus
