#include "data_values.h"
#include "region_names.h"

#include <saltus/base/log.h>
#include <saltus/base/text.h>
#include <saltus/mesh/regions.h>
#include <saltus/problem/problem_settings.h>

#include <algorithm>
#include <map>

namespace saltus {
namespace {

Material default_material(int dimension) {
  Material material;
  material.diffusion = times_identity(1, dimension);
  return material;
}

TensorExpression tensor_of(const Parameters &section, const std::string &name,
                           const ExpressionRows &rows) {
  const auto size = static_cast<std::size_t>(section.dimension());
  if (rows.size() == 1 && rows[0].size() == 1)
    return times_identity(rows[0][0], section.dimension());
  if (rows.size() != size ||
      std::ranges::any_of(rows, [&](const auto &row) { return row.size() != size; }))
    section.reject(
        name,
        concat("must be one expression, or ", size, " rows of ", size,
               " separated by semicolons. If a comma is a decimal comma, write a point: 0.5."));
  TensorExpression tensor;
  for (std::size_t i = 0; i < size; ++i)
    std::ranges::copy(rows[i], tensor[i].begin());
  return tensor;
}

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

} // namespace

ProblemSettings::MaterialSection::MaterialSection(const Parameters &parameters,
                                                  std::vector<std::string> regions, Material preset,
                                                  int field)
    : RegionSection{parameters, std::move(regions)}, material(std::move(preset)) {
  const int dimension = section.dimension();
  const auto size = static_cast<std::size_t>(dimension);
  ExpressionRows rows{{material.diffusion[0][0]}};
  std::vector<Expression> flux{0};
  section.add("Capacity", material.capacity, "c, in c u_t + div(F - A grad u) = f.");
  std::optional<Expression> storage;
  section.add("Storage", storage,
              "H, in dH/dt + div(F - A grad u) = f: an enthalpy or a water content. Instead of "
              "Capacity.");
  section.add("Diffusion", rows, "A: a scalar, or rows such as `2, 1; 1, 3`.", "x t u grad");
  section.add("Convective flux", flux, "F, one expression for each direction.");
  section.add("Source", material.source, "f. If unset, it is derived from Exact solution.",
              "x t u grad");

  if (section.is_set("Diffusion"))
    material.diffusion = tensor_of(section, "Diffusion", rows);
  for (int other = 0; other < std::ssize(section.fields()); ++other) {
    const std::string name = "Cross diffusion " + section.fields()[other];
    if (other == field && section.is_set(name))
      section.reject(name, "is the field's own. Write Diffusion.");
    ExpressionRows cross{{0}};
    if (other != field)
      section.add(name, cross, "Like Diffusion, for the gradient of that field.");
    if (section.is_set(name))
      material.cross_diffusion[other] = {tensor_of(section, name, cross), section.place(name)};
  }
  if (section.is_set("Convective flux")) {
    if (flux.size() != size && !(flux.size() == 1 && flux[0].is_zero()))
      section.reject("Convective flux", concat("has ", flux.size(), " expressions. Give ", size,
                                               ", one for each direction, separated by commas."));
    material.flux = {};
    std::copy(flux.begin(), flux.end(), material.flux.begin());
  }
  for (auto [name, place] : {std::pair{"Capacity", &material.places.capacity},
                             {"Diffusion", &material.places.diffusion},
                             {"Convective flux", &material.places.flux},
                             {"Source", &material.places.source}})
    if (place->empty() || section.is_set(name))
      *place = section.place(name);

  if (storage && section.is_set("Capacity"))
    section.reject("Storage", "Capacity is set too, which is its derivative by u. Remove one.");
  if (storage || section.is_set("Capacity"))
    material.storage = storage;
  if (storage) {
    material.capacity = storage->derivative(Variable::u);
    material.places.storage = section.place("Storage");
    material.places.capacity = material.places.storage + " (its derivative by u)";
  }
}

void ProblemSettings::MaterialSection::add_own_parameters() {
  add_where("cells");
  section.add("Initial value", material.initial_value, "As in Equation.", "x t");
  section.add("Fixed value", material.fixed_value,
              "Holds u there. The surface acts on the rest as a Dirichlet boundary, and has a "
              "boundary_flux.",
              "x t");
  material.places.initial_value = section.place("Initial value");
  material.places.fixed_value = section.place("Fixed value");
  for (const char *name :
       {"Capacity", "Storage", "Diffusion", "Convective flux", "Source", "Initial value"})
    if (material.fixed_value)
      section.unused(name, "Fixed value is set");
}

ProblemSettings::BoundarySection::BoundarySection(const Parameters &parameters,
                                                  std::vector<std::string> regions)
    : RegionSection{parameters, std::move(regions)} {
  add_where("boundary faces");
  const std::vector<std::string> types{"dirichlet", "neumann", "robin", "outflow"};
  std::string chosen = types[0];
  section.add_choice("Type", chosen, types,
                     "dirichlet: u = g. neumann: (A grad u - F).n = g. robin: (A grad u - F).n + "
                     "alpha u = g. outflow: A grad u.n = 0.");
  type = static_cast<BoundaryType>(std::find(types.begin(), types.end(), chosen) - types.begin());
  section.add("Value", value,
              "g. Flux data may use u, nx, ny and nz. If unset, it is derived from Exact solution.",
              type == BoundaryType::dirichlet ? "x t" : "x t u n");
  section.add("Coefficient", coefficient, "alpha, of a robin boundary.", "x t u n");
  if (type != BoundaryType::robin)
    section.unused("Coefficient", "Type is " + chosen + ", not robin");
  if (type == BoundaryType::outflow)
    section.unused("Value", "Type is outflow");
}

ProblemSettings::ProblemSettings(const Parameters &root, int field)
    : field_(field),
      equation_(root.subsection("Equation"), {}, default_material(root.dimension()), field) {
  Parameters &section = equation_.section;
  section.add("Obstacle", obstacle_, "psi: the solution stays above it.", "x t");
  section.add("Initial value", initial_value_,
              "Also Newton's first guess in a steady problem, which otherwise starts from its "
              "boundary values. If unset, it is Exact solution.",
              "x t");
  section.add("Exact solution", exact_solution_,
              "Turns on error norms. Source, Initial value and each boundary Value left unset are "
              "derived from it.",
              "x t");

  section.add("Lower bound", lower_bound_,
              "The solution keeps to it at every node and step, with no loss of what is stored.");
  section.add("Upper bound", upper_bound_, "Likewise. Unlike an obstacle, bounds add nothing.");
  section.add("Mean value", mean_value_,
              "Of a steady solution whose level no boundary fixes. If unset, it is that of Exact "
              "solution.");
  if (lower_bound_ && upper_bound_ && *lower_bound_ >= *upper_bound_)
    section.reject("Upper bound", concat("must exceed Lower bound, which is ", *lower_bound_, "."));

  MaterialSection(root.model_subsection("Material"), {}, default_material(root.dimension()), field)
      .add_own_parameters();
  for (const Parameters::Named &named : root.named_subsections("Material"))
    materials_.emplace_back(named.parameters, named.names, equation_.material, field)
        .add_own_parameters();
  const BoundarySection boundary_model(root.model_subsection("Boundary"), {});
  for (const Parameters::Named &named : root.named_subsections("Boundary"))
    boundaries_.emplace_back(named.parameters, named.names);
  const InterfaceSection interface_model(root.model_subsection("Interface"), {});
  for (const Parameters::Named &named : root.named_subsections("Interface"))
    interfaces_.emplace_back(named.parameters, named.names);
  const PointSourceSection source_model(root.model_subsection("Point source"));
  for (const Parameters::Named &named : root.named_subsections("Point source"))
    point_sources_.emplace_back(named.parameters);
}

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
  std::map<const BoundarySection *, bool> acts;
  for (std::size_t b = 0; b < given.size(); ++b) {
    const Region &region = mesh.boundaries[b];
    const bool is_free = has_faces[b] && !region.is_inert && !region.surface;
    acts[given[b]] |= is_free;
    if (is_free)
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
  // With no boundary to fix the level of u, Newton's method needs contact from the start.
  if (steady && obstacle_ && !equation.is_set("Initial value") &&
      !problem.has_dirichlet_boundary()) {
    for (Material &material : problem.materials) {
      material.initial_value = *obstacle_ - 1e-6 * (1 + abs(*obstacle_));
      material.places.initial_value = problem.obstacle_place;
    }
    problem.has_initial_value = true;
  }
  sample_data_values(problem, mesh, times);
  if (const Interval &start = problem.initial_values;
      !steady && !(problem.bounds.contains(start.low) && problem.bounds.contains(start.high))) {
    const bool below = start.low < problem.bounds.low;
    const double value = below ? start.low : start.high;
    if (std::abs(value - (below ? problem.bounds.low : problem.bounds.high)) >
        1e-12 * start.magnitude())
      equation.reject(
          below ? "Lower bound" : "Upper bound",
          concat("the initial value breaks it: it reaches ", value, ". Change one of them."));
  }
  problem.derived_data = exact_solution_ && point_sources_.empty() && !equation.is_set("Source") &&
                         std::none_of(materials_.begin(), materials_.end(),
                                      [](const auto &m) { return m.section.is_set("Source"); }) &&
                         std::none_of(boundaries_.begin(), boundaries_.end(),
                                      [](const auto &b) { return b.section.is_set("Value"); });
  return problem;
}

} // namespace saltus
