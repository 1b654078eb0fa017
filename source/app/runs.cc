#include "runs.h"

#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/mesh/flat_cells.h>
#include <saltus/operators/residual.h>
#include <saltus/space/probes.h>

#include <cmath>
#include <set>

namespace saltus {
namespace {

Flows summarize_flows(const Outcome &outcome, Summary &summary) {
  const DiscreteProblem &problem = outcome.stage->problem();
  State state = outcome.stage->result();
  // A resumed run that had no step left has solved nothing here.
  const bool solved = problem.problem().steady || state.u != nullptr;
  state.u = outcome.solved ? &*outcome.solved : &outcome.u;
  state.t = solved ? state.t : outcome.t;
  Flows flows = outcome.stage->flow_meter().measure(state);

  for (const auto &[name, flux] : named_fluxes(problem.space().mesh().coarse(), flows))
    summary.set_entry("boundary_flux", name, flux);
  // A step may end with a combination of solves; only a solve itself balances.
  if (solved && !problem.is_continuous())
    summary.set("conservation_defect",
                conservation_defect(
                    problem, problem.problem().steady ? state : outcome.stage->last_solve()));
  return flows;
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

void describe(const Model &model, const DiscreteProblem &problem) {
  const Space &space = problem.space();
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
             ", ", format_count(problem.unknowns().global_size()), " unknowns"));
  const TimeSettings &time = settings.time;
  log::item("Equation",
            concat(model.form().traits().linear ? "linear" : "nonlinear",
                   model.problem().obstacle ? ", with an obstacle" : "",
                   time.end ? concat(", from t = ", time.start, " to ", *time.end) : ", steady",
                   model.form().traits().floating
                       ? "; no boundary fixes its level, so its mean is set"
                       : ""));
  if (upwinds_source(model.problem(), model.form().method()))
    log::item("Source", "its convection is upwinded");
  for (const std::string &place : model.spread_jumps())
    log::item("Jump in u", concat(place, " gets a ramp of width ", model.problem().ramp_width()));
  if (time.end)
    log::item("Time scheme", concat(time.scheme, time.remark.empty() ? "" : ", " + time.remark,
                                    time.tolerance || settings.adaptivity.steers_steps()
                                        ? ", with step control"
                                        : concat(", step ", *time.step)));
}

std::unique_ptr<Stage> first_stage(const Model &model, bool quiet) {
  auto statistics = std::make_shared<SolverStatistics>();
  statistics->quiet = quiet;
  auto stage = std::make_unique<Stage>(model, model.make_space(model.first_layout()), statistics);
  const Settings &settings = model.settings();
  if (!quiet)
    describe(model, stage->problem());
  if (const std::optional<Point> place = Probes(stage->space(), settings.output.probes).outside())
    settings.output.section.reject("Probes", format_point(*place, stage->space().dimension()) +
                                                 " lies outside the domain.");
  for (const Line &line : settings.output.lines)
    line.check(stage->space());
  const std::uint64_t unknowns = stage->problem().unknowns().global_size();
  if (unknowns > settings.adaptivity.max_unknowns.value_or(unknowns))
    settings.adaptivity.section.reject("Max unknowns",
                                       concat("the first mesh has ", unknowns,
                                              " unknowns already. Allow more, or start coarser."));
  return stage;
}

void summarize_mesh(const DiscreteProblem &problem, Summary &summary) {
  summary.set_count("format", 1);
  summary.set("status", "ok");
  summary.set_count("cells", problem.space().mesh().global_count());
  summary.set_count("unknowns", problem.unknowns().global_size());
  summary.set_count("ranks", parallel::size());
  summary.set("measure", problem.space().measure());
}

Flows summarize(const Model &model, const Assessor &assessor, Outcome &outcome) {
  const Timed timed("measurements");
  outcome.stage->release_solver();
  const Space &space = outcome.stage->space();
  Summary &summary = outcome.summary;
  const Interval range = nodal_interval(outcome.u);
  summary.set("solution.min", range.low);
  summary.set("solution.max", range.high);
  summary.set("solution.integral", integral(space, outcome.u));
  if (const std::vector<Point> &probes = model.settings().output.probes; !probes.empty())
    summary.set("solution.probes", Probes(space, probes).values(outcome.u));
  for (const Integral &one : model.integrals()) {
    const double value = one.of(outcome.stage->problem(), {.u = &outcome.u, .t = outcome.t});
    summary.set_entry("integrals", one.name(), value);
    if (!std::isfinite(value))
      log::warning("Integral ", one.name(),
                   ": is not finite. Look for a root or logarithm of a negative number, or a "
                   "division by zero.");
  }
  assessor.summarize(outcome.stage->problem(), {.u = &outcome.u, .t = outcome.t}, summary);
  Flows flows = summarize_flows(outcome, summary);
  summarize_solver(*outcome.stage->statistics(), summary);
  return flows;
}

void warn_of_depth_limit(int dimension) {
  log::warning("Refinement has reached the depth limit of the mesh: ", max_level(dimension),
               " levels below a coarse cell. The cells there stay as they are.");
}

} // namespace saltus
