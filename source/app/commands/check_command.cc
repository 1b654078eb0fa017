#include "commands.h"

#include "../run/setup.h"

#include <saltus/input/listing.h>
#include <saltus/operators/checks/coefficient_checks.h>
#include <saltus/solvers/penalty_check.h>

#include <deque>

namespace saltus {

void check_command(const Settings &settings) {
  const Model model(settings);
  log::line(values_as_prm(*settings.document));
  const std::unique_ptr<SystemOnMesh> on_mesh = on_first_mesh(model, false);
  const DiscreteSystem &system = on_mesh->system();
  const Fields u = on_mesh->initial_value();
  States states;
  std::deque<Stabilizer> stabilizers;
  for (std::size_t i = 0; i < system.size(); ++i) {
    State &state = states.emplace_back(
        State{.u = &u[i],
              .t = settings.time.start,
              .rate = settings.time.end ? 1 / settings.time.step.value_or(1) : 0,
              .previous = &u[i]});
    if (const auto fault = find_coefficient_fault(system[i], state)) {
      if (!fault->depends_on_solution)
        throw InputError(fault->message);
      log::warning("At the initial value: ", fault->message);
    }
    stabilizers.emplace_back(system[i]).set_factors(state);
    state.stabilization = &stabilizers.back().current();
  }
  SolverStatistics statistics;
  statistics.quiet = true;
  const std::unique_ptr<SystemSolver> solver =
      SystemSolver::make(system, states, settings.solver, statistics);
  log::item("Solver", solver->route_text());
  for (std::size_t i = 0; i < system.size(); ++i)
    check_penalty(system[i], states[i], solver->field(i).coefficient_ranges());
  log::line("\nThe input is valid.");
}

} // namespace saltus
