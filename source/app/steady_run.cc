#include "runs.h"

#include <saltus/adaptivity/planner.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>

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

/// `needed` asks for the initial value even where the problem is linear.
Vector first_guess(const Stage &stage, bool needed) {
  const DiscreteProblem &problem = stage.problem();
  if (problem.weak_form().traits().linear)
    return needed ? stage.initial_value() : Vector(stage.space().size());
  Vector u = stage.initial_value();
  // Newton's method cannot leave a zero at which the diffusion vanishes.
  if (u.linfty_norm() == 0 && Survey(problem, {}).greatest_entry == 0) {
    log::item("First guess", "1, as the diffusion vanishes at 0");
    u = 1;
  }
  return u;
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
  outcome.u = first_guess(*outcome.stage, penalty_sees_u);

  std::vector<Summary> cycles;
  State state;
  Assessment assessment;
  for (int cycle = 0;; ++cycle) {
    Stage &stage = *outcome.stage;
    stage.solve_steady(outcome.u, penalty_sees_u ? &outcome.u : nullptr);
    stage.release_solver();
    state = stage.last_state();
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
    next->adopt(stage.space(), {&outcome.u});
    outcome.stage = std::move(next);
  }

  assessor.record(assessment, outcome.stage->problem(), state);
  summarize_mesh(outcome.stage->problem(), outcome.summary);
  summarize(model, assessor, outcome);
  for (const Summary &cycle : cycles)
    outcome.summary.append("adaptivity.cycles", cycle);
  if (recorder != nullptr)
    recorder->write_frame(outcome.stage->problem(), outcome.u, outcome.t, outcome.indicators);
  return outcome;
}

} // namespace saltus
