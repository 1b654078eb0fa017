#include "run.h"

#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/mesh/flat_cells.h>
#include <saltus/operators/kernels/residual.h>
#include <saltus/space/probes.h>
#include <saltus/stabilization/reconstruction.h>

#include <cmath>
#include <set>

namespace saltus {
namespace {

std::vector<Flows> summarize_flows(const Outcome &outcome, Summary &summary) {
  const SystemOnMesh &on_mesh = *outcome.on_mesh;
  const DiscreteSystem &system = on_mesh.system();
  const bool steady = on_mesh.problem().problem().steady;
  // A resumed run that had no step left has solved nothing here.
  const bool solved = steady || on_mesh.field(0).result().u != nullptr;
  States states = system.at(on_mesh.results(), outcome.solved ? *outcome.solved : outcome.u);
  std::vector<Flows> flows;
  for (std::size_t i = 0; i < system.size(); ++i) {
    states[i].t = solved ? states[i].t : outcome.t;
    flows.push_back(on_mesh.field(i).flow_meter().measure(states[i]));
    for (const auto &[name, flux] : named_fluxes(on_mesh.space().mesh().coarse(), flows[i]))
      summary.set_entry(system[i].problem().key_prefix() + "boundary_flux", name, flux);
  }
  if (!solved || on_mesh.problem().is_continuous())
    return flows;
  // A step may end with a combination of solves; only a solve itself balances.
  const States balanced = steady ? states : on_mesh.last_solves();
  system.set_values(balanced);
  for (std::size_t i = 0; i < system.size(); ++i)
    summary.set(system[i].problem().key_prefix() + "conservation_defect",
                conservation_defect(system[i], balanced[i]));
  system.set_values(states);
  return flows;
}

void log_field(const Model &model, std::size_t field) {
  const Problem &problem = model.problem(field);
  const WeakForm &form = model.form(field);
  const TimeSettings &time = model.settings().time;
  std::vector<std::string> others;
  for (int other = 0; other < std::ssize(problem.fields); ++other)
    if (other != problem.field && form.coupling(other).exists)
      others.push_back(problem.fields[other].name);
  log::item(
      problem.fields.empty() ? "Equation" : "Field " + problem.name(),
      concat(form.traits().linear ? "linear" : "nonlinear",
             others.empty() ? "" : concat(" in ", problem.name(), ", depends on ", join(others)),
             problem.obstacle ? ", with an obstacle" : "",
             !time.end ? ", steady"
             : problem.is_coupled() && problem.is_elliptic()
                 ? ", elliptic and solved for from the start"
                 : concat(", from t = ", time.start, " to ", *time.end),
             form.traits().floating ? "; no boundary fixes its level, so its mean is set" : ""));
  if (upwinds_source(problem, form.method()))
    log::item("Source", "its convection is upwinded");
  for (const std::string &place : model.spread_jumps(field))
    log::item("Jump in u", concat(place, " gets a ramp of width ", problem.ramp_width()));
}

void summarize_solver(const SolverStatistics &statistics, Summary &summary) {
  if (statistics.operator_name.empty())
    return;
  summary.set("solver.operator", statistics.operator_name);
  summary.set("solver.assembly", statistics.assembly_name);
  summary.set("solver.preconditioner", statistics.preconditioner_name);
  summary.set_count("solver.linear_iterations_max", statistics.linear_iterations_max);
  summary.set_count("solver.newton_iterations_max", statistics.newton_iterations_max);
  summary.set_count("solver.linear_iterations", statistics.linear_iterations);
  summary.set_count("solver.newton_iterations", statistics.newton_iterations);
  if (statistics.continuation_steps > 0)
    summary.set_count("solver.continuation_steps", statistics.continuation_steps);
  summary.set_count("solver.jacobian_setups", statistics.jacobian_setups);
  summary.set_count("solver.preconditioner_setups", statistics.preconditioner_setups);
}

} // namespace

std::map<std::string, double> named_fluxes(const CoarseMesh &mesh, const Flows &flows) {
  std::map<std::string, double> by_name;
  const auto &boundaries = mesh.boundaries;
  for (std::size_t b = 0; b < boundaries.size(); ++b) {
    for (const Region::Label &label : boundaries[b].labels)
      by_name[label_text(label)] += flows.through_boundaries[b];
    if (boundaries[b].labels.empty() && !boundaries[b].is_inert)
      by_name["unnamed"] += flows.through_boundaries[b];
  }
  return by_name;
}

Fields shown_solution(const DiscreteSystem &system, const States &states) {
  Fields shown;
  for (std::size_t i = 0; i < system.size(); ++i)
    shown.push_back(with_front_slopes(system[i], states[i]));
  return shown;
}

std::vector<const Vector *> addresses_of(const Fields &functions) {
  std::vector<const Vector *> addresses;
  for (const Vector &function : functions)
    addresses.push_back(&function);
  return addresses;
}

void log_setup(const Model &model, const DiscreteSystem &system) {
  const Space &space = system.space();
  const Settings &settings = model.settings();
  const std::array shape_names{"points",         "intervals",  "triangles",
                               "quadrilaterals", "tetrahedra", "hexahedra"};
  std::set<std::string> shapes;
  for (const CoarseMesh::Cell &cell : space.mesh().coarse().cells)
    shapes.insert(shape_names[static_cast<int>(cell.shape)]);
  const bool curved = space.mesh().coarse().geometry_degree != 1;
  log::item("Mesh",
            concat(format_count(space.mesh().global_count()), " ",
                   join({shapes.begin(), shapes.end()}, " and "),
                   curved ? concat(", curved to degree ", space.mapping().degree()) : "",
                   space.mesh().has_hanging_faces() ? ", with hanging faces" : "",
                   std::array{"", ", in cylindrical coordinates",
                              ", in spherical coordinates"}[space.radial_power()],
                   parallel::size() > 1 ? concat(", on ", parallel::size(), " ranks") : ""));
  if (const FlatCells flat =
          settings.mesh.is_external() ? find_flat_cells(space.mesh().coarse()) : FlatCells();
      flat.count > 0)
    log::item("Note",
              concat(format_count(flat.count), flat.count == 1 ? " cell is" : " cells are",
                     " nearly flat, the worst at ", format_point(flat.place, space.dimension()),
                     ". That costs accuracy and iterations; Gmsh's Mesh.OptimizeNetgen may help."));
  log::item(
      "Space",
      concat(settings.discretization.form_name(), ", degree ", space.min_degree(),
             space.max_degree() > space.min_degree() ? concat(" to ", space.max_degree()) : "",
             ", ", format_count(system.unknown_count()), " unknowns"));
  const TimeSettings &time = settings.time;
  for (std::size_t field = 0; field < model.field_count(); ++field)
    log_field(model, field);
  if (time.end)
    log::item("Time scheme", concat(time.scheme, time.remark.empty() ? "" : ", " + time.remark,
                                    time.tolerance || settings.adaptivity.steers_steps()
                                        ? ", with step control"
                                        : concat(", step ", *time.step)));
}

std::unique_ptr<SystemOnMesh> on_first_mesh(const Model &model, bool quiet) {
  auto statistics = std::make_shared<SolverStatistics>();
  statistics->quiet = quiet;
  auto on_mesh = std::make_unique<SystemOnMesh>(model, model.make_space(model.first_layout()), statistics);
  const Settings &settings = model.settings();
  if (!quiet)
    log_setup(model, on_mesh->system());
  if (const std::optional<Point> place = Probes(on_mesh->space(), settings.output.probes).outside())
    settings.output.section.reject("Probes", format_point(*place, on_mesh->space().dimension()) +
                                                 " lies outside the domain.");
  for (const Line &line : settings.output.lines)
    line.check(on_mesh->space());
  const std::uint64_t unknowns = on_mesh->system().unknown_count();
  if (unknowns > settings.adaptivity.max_unknowns.value_or(unknowns))
    settings.adaptivity.section.reject("Max unknowns",
                                       concat("the first mesh has ", unknowns,
                                              " unknowns already. Allow more, or start coarser."));
  return on_mesh;
}

void summarize_mesh(const DiscreteSystem &system, Summary &summary) {
  summary.set_count("format", 1);
  summary.set("status", "ok");
  summary.set_count("cells", system.space().mesh().global_count());
  summary.set_count("unknowns", system.unknown_count());
  summary.set_count("ranks", parallel::size());
  summary.set("measure", system.space().measure());
}

std::vector<Flows> summarize(const Model &model, const ErrorAssessor &assessor, Outcome &outcome) {
  const Timed timed("measurements");
  outcome.on_mesh->release_solver();
  const Space &space = outcome.on_mesh->space();
  Summary &summary = outcome.summary;
  const DiscreteSystem &system = outcome.on_mesh->system();
  const States states = system.at(States(system.size(), {.t = outcome.t}), outcome.u);
  for (std::size_t i = 0; i < system.size(); ++i) {
    const std::string prefix = model.problem(i).key_prefix();
    const Interval range = nodal_interval(outcome.u[i]);
    summary.set(prefix + "solution.min", range.low);
    summary.set(prefix + "solution.max", range.high);
    summary.set(prefix + "solution.integral", integral(space, outcome.u[i]));
    if (const std::vector<Point> &probes = model.settings().output.probes; !probes.empty())
      summary.set(prefix + "solution.probes", Probes(space, probes).values(outcome.u[i]));
  }
  for (const Integral &one : model.integrals()) {
    const double value = one.of(system[0], states[0]);
    summary.set_entry("integrals", one.name(), value);
    if (!std::isfinite(value))
      log::warning("Integral ", one.name(),
                   ": is not finite. Look for a root or logarithm of a negative number, or a "
                   "division by zero.");
  }
  assessor.summarize(system, states, summary);
  std::vector<Flows> flows = summarize_flows(outcome, summary);
  summarize_solver(*outcome.on_mesh->statistics(), summary);
  return flows;
}

void warn_of_depth_limit(int dimension) {
  log::warning("Refinement has reached the depth limit of the mesh: ", max_level(dimension),
               " levels below a coarse cell. The cells there stay as they are.");
}

} // namespace saltus
