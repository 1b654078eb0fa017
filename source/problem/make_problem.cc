// Turns the settings of one field into its Problem on a coarse mesh.

#include <saltus/problem/problem_settings.h>

#include "data_values.h"
#include "region_names.h"

#include <saltus/base/log.h>
#include <saltus/base/text.h>
#include <saltus/mesh/regions.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace saltus {
namespace {

/// The condition that a material with a fixed value sets on its neighbours.
BoundaryCondition surface_condition(const Region::Surface &surface, const Problem &problem) {
  const Material &material = problem.materials[surface.first];
  const Expression &fixed = *material.fixed_value;
  BoundaryCondition condition;
  condition.type = BoundaryType::dirichlet;
  condition.value_place = material.places.fixed_value;
  const bool resists =
      surface.second != no_interface && !problem.interfaces[surface.second].is_perfect;
  if (resists) {
    const Interface &contact = problem.interfaces[surface.second];
    condition.type = BoundaryType::robin;
    condition.coefficient =
        contact.conductance.substitute({{Variable::u, (fixed + Variable::u) / 2}});
    condition.coefficient_place = contact.place;
  }
  condition.values.assign(problem.materials.size(),
                          resists ? condition.coefficient * fixed : fixed);
  return condition;
}

/// Warns of the data of a steady problem that depend on t.
void warn_of_time(const Problem &problem) {
  const auto check = [](const Expression &data, const std::string &place) {
    if (data.depends_on(Variable::t))
      log::warning(place, ": depends on t, but the problem is steady, so t is Time/Start. Set "
                          "Time/End to solve in time.");
  };
  if (problem.exact_solution)
    return check(*problem.exact_solution, problem.exact_solution_place);
  for (const Material &material : problem.materials)
    check(material.source, material.places.source);
  for (const PointSource &source : problem.point_sources)
    check(source.rate, source.rate_place);
  for (const BoundaryCondition &condition : problem.boundaries)
    check(condition.values[0], condition.value_place);
}

/// With no boundary to fix the level of u, Newton's method needs contact from the start.
void start_below_obstacle(Problem &problem) {
  constexpr double relative_depth = 1e-6;
  for (Material &material : problem.materials) {
    material.initial_value = *problem.obstacle - relative_depth * (1 + abs(*problem.obstacle));
    material.places.initial_value = problem.obstacle_place;
  }
  problem.has_initial_value = true;
}

/// Rejects a bound that the sampled initial values break by more than rounding.
void check_initial_bounds(const Problem &problem, const Parameters &equation) {
  constexpr double rounding = 1e-12;
  const Interval &start = problem.initial_values;
  if (problem.bounds.contains(start.low) && problem.bounds.contains(start.high))
    return;
  const bool below = start.low < problem.bounds.low;
  const double value = below ? start.low : start.high;
  if (std::abs(value - (below ? problem.bounds.low : problem.bounds.high)) >
      rounding * start.magnitude())
    equation.reject(
        below ? "Lower bound" : "Upper bound",
        concat("the initial value breaks it: it reaches ", value, ". Change one of them."));
}

} // namespace

BoundaryCondition ProblemSettings::make_condition(const BoundarySection *given,
                                                  const Problem &problem) const {
  BoundaryCondition condition;
  condition.type = exact_solution_ ? BoundaryType::dirichlet : BoundaryType::neumann;
  condition.values.resize(problem.materials.size());
  if (given != nullptr) {
    condition.type = given->type;
    condition.values.assign(problem.materials.size(), given->value);
    condition.coefficient = given->type == BoundaryType::robin ? given->coefficient : 0;
    condition.value_place = given->section.place("Value");
    condition.coefficient_place = given->section.place("Coefficient");
  }
  if (!exact_solution_ || (given != nullptr && given->section.is_set("Value")))
    return condition;

  condition.is_derived = true;
  condition.value_place = problem.exact_solution_place + " (the boundary data derived from it)";
  const VectorExpression normal = components(Variable::nx, problem.dimension);
  for (std::size_t m = 0; m < problem.materials.size(); ++m) {
    const Expression flux = dot(problem.materials[m].total_flux(problem.dimension), normal);
    condition.values[m] = problem.at_solutions(condition.type == BoundaryType::dirichlet
                                                   ? Variable::u
                                                   : flux + condition.coefficient * Variable::u,
                                               *exact_solution_);
  }
  return condition;
}

void ProblemSettings::check_derivable(const Material &material, const Problem &problem) const {
  Variables used =
      problem.steady ? Variables() : material.storage.value_or(material.capacity).variables();
  for (const Expression &component : material.total_flux(problem.dimension))
    used |= component.variables();
  for (int other = 0; other < std::ssize(problem.fields); ++other)
    if (!problem.fields[other].exact_solution && (used & variables_of_field(other)).any())
      equation_.section.reject("Exact solution",
                               concat("no Source can be derived from it, as the field '",
                                      problem.fields[other].name,
                                      "' has none. Give that one too, or set Source."));
}

Material ProblemSettings::make_material(const MaterialSection *given,
                                        const Problem &problem) const {
  const Parameters &equation = equation_.section;
  const auto sets = [&](const char *name) {
    return given != nullptr && given->section.is_set(name);
  };
  Material material = (given != nullptr ? *given : equation_).material;
  if (material.fixed_value) {
    Material fixed;
    fixed.capacity = 0;
    fixed.initial_value = *(fixed.fixed_value = material.fixed_value);
    fixed.places.initial_value = fixed.places.fixed_value = material.places.fixed_value;
    return fixed;
  }
  if (!sets("Initial value")) {
    const bool is_derived = exact_solution_ && !equation.is_set("Initial value");
    material.initial_value = is_derived ? *exact_solution_ : initial_value_;
    material.places.initial_value = equation.place(is_derived ? "Exact solution" : "Initial value");
  }
  if (exact_solution_ && !equation.is_set("Source") && !sets("Source")) {
    check_derivable(material, problem);
    material.source = problem.left_side(material, *exact_solution_);
    material.has_derived_source = true;
    material.places.source = problem.exact_solution_place + " (the Source derived from it)";
  }
  return material;
}

void ProblemSettings::add_conditions(const CoarseMesh &mesh, Problem &problem) const {
  const std::vector<const BoundarySection *> given =
      match(boundaries_, mesh.boundaries, "boundary", mesh);
  const std::vector<bool> has_faces = boundaries_in_use(mesh);
  // For each subsection, whether it applies to any face.
  std::map<const BoundarySection *, bool> acts;
  for (std::size_t b = 0; b < given.size(); ++b) {
    const Region &region = mesh.boundaries[b];
    const bool takes_condition = has_faces[b] && !region.is_inert && !region.surface;
    acts[given[b]] |= takes_condition;
    if (takes_condition)
      problem.boundaries.push_back(make_condition(given[b], problem));
    else if (region.surface)
      problem.boundaries.push_back(surface_condition(*region.surface, problem));
    else
      problem.boundaries.emplace_back().values.resize(problem.materials.size());
  }
  for (const BoundarySection &section : boundaries_)
    if (acts.contains(&section) && !acts[&section] && lower_case(section.names[0]) != "all" &&
        (section.type == BoundaryType::dirichlet || !section.value.is_zero()))
      log::warning(section.section.place(), " is unused: its faces lie on the axis, on a periodic "
                                            "side, on cells with a Fixed value, or in a "
                                            "boundary that a Where has made.");
}

Problem ProblemSettings::make_problem(const CoarseMesh &mesh, const Interval &times,
                                      std::vector<FieldOutline> fields) const {
  const bool steady = times.width() == 0;
  const Parameters &equation = equation_.section;
  Problem problem;
  problem.dimension = mesh.dimension;
  problem.radial_power = mesh.radial_power;
  problem.has_turned_faces = mesh.has_turned_faces;
  problem.steady = steady;
  problem.fields = std::move(fields);
  problem.field = field_;
  problem.obstacle = obstacle_;
  problem.obstacle_place = equation.place("Obstacle");
  problem.exact_solution = exact_solution_;
  problem.exact_solution_place = equation.place("Exact solution");
  problem.has_initial_value = exact_solution_ || equation.is_set("Initial value") ||
                              std::ranges::any_of(materials_, [](const auto &m) {
                                return m.section.is_set("Initial value");
                              });
  problem.mean_value =
      exact_solution_ && !equation.is_set("Mean value") ? *exact_solution_ : mean_value_;
  problem.bounds = {lower_bound_.value_or(problem.bounds.low),
                    upper_bound_.value_or(problem.bounds.high)};
  problem.bounds_place = equation.place(lower_bound_ ? "Lower bound" : "Upper bound");
  for (const char *name : {"Capacity", "Storage"})
    if (steady)
      equation.unused(name, "the problem is steady: Time/End is not set");

  for (const MaterialSection *given : match(materials_, mesh.materials, "region", mesh))
    problem.materials.push_back(make_material(given, problem));
  for (const InterfaceSection *given : match(interfaces_, mesh.interfaces, "interior group", mesh))
    problem.interfaces.push_back(given != nullptr ? given->interface : Interface{0, "", true});
  for (const PointSourceSection &given : point_sources_)
    problem.point_sources.push_back(given.source);
  add_conditions(mesh, problem);
  if (steady)
    warn_of_time(problem);
  if (steady && obstacle_ && !equation.is_set("Initial value") && !problem.has_dirichlet_boundary())
    start_below_obstacle(problem);
  sample_data_values(problem, mesh, times);
  if (!steady)
    check_initial_bounds(problem, equation);
  problem.derived_data = exact_solution_ && point_sources_.empty() && !equation.is_set("Source") &&
                         std::none_of(materials_.begin(), materials_.end(),
                                      [](const auto &m) { return m.section.is_set("Source"); }) &&
                         std::none_of(boundaries_.begin(), boundaries_.end(),
                                      [](const auto &b) { return b.section.is_set("Value"); });
  return problem;
}

} // namespace saltus
