#include "commands.h"
#include "runs.h"

#include <saltus/input/listing.h>
#include <saltus/operators/coefficient_checks.h>
#include <saltus/solvers/penalty_check.h>

namespace saltus {

void run_command(const Settings &settings, Recorder &recorder, Start start) {
  const Model model(settings);
  Restart restart(settings.output.directory, start);
  Outcome outcome = solve(model, &recorder, restart);
  recorder.report().summary = outcome.summary;
  recorder.report().history = std::move(outcome.history);
  recorder.write_lines(outcome.stage->space(), outcome.u);
  recorder.show(outcome.stage->space(), outcome.u);
  recorder.finish();
}

void check_command(const Settings &settings) {
  const Model model(settings);
  log::line(values_as_prm(*settings.document));
  const std::unique_ptr<Stage> stage = first_stage(model, false);
  const DiscreteProblem &problem = stage->problem();
  const Vector u = stage->initial_value();
  State state{.u = &u,
              .t = settings.time.start,
              .rate = settings.time.end ? 1 / settings.time.step.value_or(1) : 0,
              .previous = &u};
  if (const auto fault = find_coefficient_fault(problem, state)) {
    if (!fault->depends_on_solution)
      throw InputError(fault->message);
    log::warning("At the initial value: ", fault->message);
  }
  Stabilizer stabilizer(problem);
  stabilizer.set_factors(state);
  state.stabilization = &stabilizer.current();
  const Survey survey(problem, state);
  const Route route = plan_routes(problem, survey, settings.solver).front();
  log::item("Solver", route.text());
  check_penalty(problem, state, survey);
  log::line("\nThe input is valid.");
}

} // namespace saltus
