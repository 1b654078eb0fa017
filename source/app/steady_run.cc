#include "data_fit.h"
#include "runs.h"

#include <saltus/adaptivity/planner.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/solvers/steady.h>
#include <saltus/stabilization/reconstruction.h>

#include <iomanip>

namespace saltus {
namespace {

/// The next mesh, or nothing, with the reason in the log.
std::optional<Planner::Plan> plan_refinement(const AdaptivitySettings &settings,
                                             const Outcome &outcome) {
  const Timed timed("adaptation");
  Planner planner(settings, outcome.stage->problem(), outcome.u, outcome.indicators);
  const bool energy = settings.estimator == EstimatorKind::energy;
  std::optional<Planner::Plan> plan =
      planner.plan(energy ? planner.bulk_threshold(0.6) : 0.4 * planner.largest_indicator());
  if (planner.met_depth_limit()) {
    warn_of_depth_limit(outcome.stage->space().dimension());
    return {};
  }
  if (!plan && planner.met_budget())
    log::line(settings.max_unknowns ? "  Max unknowns is reached."
                                    : "  A finer mesh would not fit in memory.");
  return plan;
}

Summary log_cycle(int cycle, const Outcome &outcome, double estimate, std::optional<double> error) {
  const std::uint64_t unknowns = outcome.stage->problem().unknowns().global_size();
  if (cycle == 0)
    log::info("\n  cycle      unknowns    estimate", error ? "       error" : "");
  log::info(std::setw(7), cycle, std::setw(14), format_count(unknowns), std::scientific,
            std::setprecision(3), std::setw(12), estimate,
            error ? concat(std::scientific, std::setprecision(3), std::setw(12), *error) : "");
  Summary row;
  row.set_count("unknowns", unknowns);
  row.set("estimate", estimate);
  if (error)
    row.set("error", *error);
  return row;
}

Vector starting_point(const Stage &stage, double t) {
  const DiscreteProblem &problem = stage.problem();
  if (problem.weak_form().traits().linear)
    return Vector(stage.space().size());
  Vector u = stage.initial_value();
  // Newton's method cannot leave a zero at which the equation vanishes.
  if (problem.problem().has_initial_value &&
      (u.linfty_norm() > 0 || Survey(problem, {}).greatest_entry > 0))
    return u;
  const double guess = first_guess(problem, t);
  if (guess != 0 && !stage.statistics()->quiet)
    log::item("First guess", concat(guess));
  return u = guess;
}

} // namespace

Outcome solve_steady(const Model &model, Recorder *recorder) {
  const Settings &settings = model.settings();
  const AdaptivitySettings &adaptivity = settings.adaptivity;
  Outcome outcome{first_stage(model, recorder == nullptr), {}, settings.time.start};
  if (recorder != nullptr)
    recorder->start_series();
  Assessor assessor(model);
  const Method &method = model.form().method();
  const bool penalty_sees_u =
      method.penalty.value_or(0).depends_on(Variable::u) || method.form->has_face_terms;
  Audit audit(model, recorder != nullptr);
  DataFit fit(adaptivity, audit.narrow_data());
  while (const auto plan = fit.plan(outcome.stage->problem(), outcome.t, false))
    outcome.stage =
        std::make_unique<Stage>(model, model.make_space(plan->layout), outcome.stage->statistics());
  outcome.u = starting_point(*outcome.stage, outcome.t);
  // A u in the penalty is the Initial value, and then the solution on the mesh before.
  const Vector initial_value = penalty_sees_u ? outcome.stage->initial_value() : Vector();

  std::vector<Summary> cycles;
  State state;
  Assessment assessment;
  for (int cycle = 0;; ++cycle) {
    Stage &stage = *outcome.stage;
    stage.solve_steady(outcome.u, !penalty_sees_u ? nullptr
                                  : cycle == 0    ? &initial_value
                                                  : &outcome.u);
    state = stage.last_solve();
    state.u = &outcome.u;
    assessment = assessor.assess(stage.problem(), state, true);
    outcome.indicators = assessment.indicators;
    if (!adaptivity.adapts())
      break;
    cycles.push_back(log_cycle(cycle, outcome, assessment.estimate(),
                               assessor.true_error(stage.problem(), state)));
    if (assessor.is_content(assessment))
      break;
    if (cycle + 1 == adaptivity.max_cycles) {
      log::line("  Max cycles is reached.");
      break;
    }
    const std::optional<Planner::Plan> plan = plan_refinement(adaptivity, outcome);
    if (!plan)
      break;
    auto next = std::make_unique<Stage>(model, model.make_space(plan->layout), stage.statistics());
    outcome.u = std::move(transfer(stage.space(), {&outcome.u}, next->space())[0]);
    outcome.stage = std::move(next);
  }

  if (model.problem().has_bounds() || has_fronts(state))
    outcome.solved = outcome.u;
  const Stage &stage = *outcome.stage;
  audit.count(stage, state, keep_bounds(stage.problem(), outcome.t, outcome.u));
  audit.check_data(stage, outcome.t, false);
  audit.check_solution(stage, state, true);
  if (has_fronts(state))
    outcome.u = with_front_slopes(stage.problem(), state);
  assessor.record(assessment, outcome.stage->problem(), state);
  summarize_mesh(outcome.stage->problem(), outcome.summary);
  const Flows flows = summarize(model, assessor, outcome);
  audit.close(stage, outcome.u, flows, outcome.summary);
  outcome.findings = audit.findings();
  for (const Summary &cycle : cycles)
    outcome.summary.append("adaptivity.cycles", cycle);
  if (recorder != nullptr)
    recorder->write_frame(outcome.stage->problem(), outcome.u, outcome.t, outcome.indicators);
  return outcome;
}

} // namespace saltus
