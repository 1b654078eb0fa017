#include "final_summary.h"

#include <saltus/base/memory.h>
#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/operators/kernels/residual.h>
#include <saltus/space/probes.h>

#include <cmath>

namespace saltus {
namespace {

/// Writes the boundary fluxes and the cells' conservation defect. Returns each field's flows.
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
    for (const auto &[name, flux] : named_fluxes(system[i].space().mesh().coarse(), flows[i]))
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

void summarize_mesh(const DiscreteSystem &system, Summary &summary) {
  summary.set_count("format", summary_format);
  summary.set("status", "ok");
  summary.set_count("cells", system.space().mesh().global_count());
  summary.set_count("unknowns", system.unknown_count());
  summary.set_count("ranks", parallel::size());
  summary.set("measure", system.space().measure());
}

std::vector<Flows> summarize(const Model &model, const ErrorAssessor &assessor, Outcome &outcome) {
  const Timed timed("measurements");
  outcome.on_mesh->release_solver();
  return_freed_memory();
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

} // namespace saltus
