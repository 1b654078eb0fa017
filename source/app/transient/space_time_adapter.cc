#include "transient_state.h"

#include "../run/data_refiner.h"

#include <saltus/base/timer.h>

namespace saltus {

bool SpaceTimeAdapter::refine_for_data() {
  DataRefiner fit(settings_, run_.audits);
  const double t = run_.on_mesh->field(0).result().t;
  bool changed = false;
  while (const auto plan = fit.plan(run_.on_mesh->system(), t, false)) {
    change_mesh(*plan);
    changed = true;
  }
  return changed && run_.integrator->reject(1);
}

void SpaceTimeAdapter::refine_for_initial_value() {
  if (!settings_.adapts())
    return;
  DataRefiner fit(settings_, run_.audits);
  while (const auto plan = fit.plan(run_.on_mesh->system(), run_.model.settings().time.start, true))
    run_.on_mesh = std::make_unique<SystemOnMesh>(run_.model, run_.model.make_space(plan->layout),
                                         run_.on_mesh->statistics());

  const bool energy = settings_.estimator == EstimatorKind::energy;
  for (int cycle = 1;; ++cycle) {
    const DiscreteProblem &problem = run_.on_mesh->problem();
    if (cycle >= settings_.max_cycles)
      return;
    const Fields u = run_.on_mesh->initial_value();
    const Timed timed("adaptation");
    const DiscreteSystem &system = run_.on_mesh->system();
    const States states = system.at(States(u.size(), {.t = run_.model.settings().time.start}), u);
    const Estimate in_max_norm = run_.assessor.initial_error(system, states, false);
    const Estimate error = energy ? run_.assessor.initial_error(system, states, true) : in_max_norm;
    if (error.total <= (energy ? 0.5 : 0.15) * settings_.tolerance.value_or(0) ||
        in_max_norm.total <= 1e-10 * (u.size() > 1 ? 1 : u[0].linfty_norm()))
      return;
    // No mesh resolves a jump in these norms: once refinement stops paying, the steps take over.
    if (cycle % 6 == 1 && std::exchange(last_estimate_, error.total) < 1.5 * error.total &&
        cycle > 1)
      return;
    Planner planner(settings_, problem, u[0], error.cells);
    const auto plan =
        planner.plan(energy ? planner.bulk_threshold(0.8) : 0.25 * planner.largest_indicator());
    if (!plan)
      return;
    run_.on_mesh = std::make_unique<SystemOnMesh>(run_.model, run_.model.make_space(plan->layout),
                                         run_.on_mesh->statistics());
  }
}

bool SpaceTimeAdapter::is_due() const {
  const std::uint64_t step = run_.integrator->steps();
  return settings_.adapts() && (step == 0 || (step + 1) % settings_.interval == 0);
}

/// What brings the residuals in time to their share: one grows like the step, the other like its
/// square.
double SpaceTimeAdapter::step_factor(const ErrorAssessment &assessment) const {
  const double aim = 0.85 * run_.assessor.shares().time * *settings_.tolerance;
  const double linear = assessment.residuals->change;
  return 2 * aim /
         (linear + std::sqrt(linear * linear + 4 * assessment.residuals->variation * aim));
}

bool SpaceTimeAdapter::refine(const ErrorAssessment &assessment) {
  const Timed timed("adaptation");
  Planner planner(settings_, run_.on_mesh->problem(),
                  function_for_hp_choice(assessment, *run_.on_mesh->field(0).result().u),
                  assessment.indicators);
  const double threshold = settings_.steers_steps() ? *settings_.tolerance
                           : assessment.energy      ? planner.bulk_threshold(0.8)
                                                    : 0.25 * planner.largest_indicator();
  const auto plan = planner.plan(threshold);
  if (planner.met_depth_limit())
    warn_of_depth_limit(run_.on_mesh->space().dimension());
  if (plan)
    change_mesh(*plan);
  return plan.has_value();
}

/// An error that the past has left behind does not fall on a finer mesh: the steps must carry it
/// off.
bool SpaceTimeAdapter::refinement_pays(const ErrorAssessment &assessment, int cycle) {
  const double largest = largest_of(assessment.indicators);
  const bool fell = largest < 0.8 * std::exchange(last_estimate_, largest);
  if (cycle > 0 && futile_refinements_ < most_futile_refinements)
    futile_refinements_ = fell ? 0 : futile_refinements_ + 1;
  return futile_refinements_ < most_futile_refinements;
}

bool SpaceTimeAdapter::rejects(const ErrorAssessment &assessment, int cycle) {
  Integrator &integrator = *run_.integrator;
  if (!settings_.steers_steps()) {
    // With a budget alone, only the first step is worth repeating. What the past has lost no
    // refinement brings back, so it ends when the estimate stops falling.
    if (!is_due() || (!settings_.tolerance && integrator.steps() > 0) ||
        run_.assessor.meets_tolerance(assessment))
      return false;
    const bool gains =
        std::exchange(last_estimate_, assessment.estimate()) > 1.05 * assessment.estimate() ||
        cycle == 0;
    return gains && cycle + 1 < settings_.max_cycles && refine(assessment) && integrator.reject(1);
  }

  const double factor = step_factor(assessment);
  const bool content = run_.assessor.meets_tolerance(assessment);
  if (content)
    futile_refinements_ = 0;
  if (!content && cycle + 1 < settings_.max_cycles) {
    // A step that is much too long says little about the mesh.
    const bool shortened = factor < 0.85 && integrator.reject(std::max(factor, 0.1));
    const bool refined =
        (!shortened || factor > 0.4) && refinement_pays(assessment, cycle) && refine(assessment);
    if (shortened || (refined && integrator.reject(1)))
      return true;
  }
  integrator.propose(factor > 1 && factor < 1.1 ? 1 : std::clamp(factor, 0.5, 2.0));
  return false;
}

bool SpaceTimeAdapter::prepare_next(const ErrorAssessment &assessment, bool was_due) {
  const bool ramp_moved = run_.ramp->advance();
  run_.coarsened = false;
  if (was_due && futile_refinements_ < most_futile_refinements) {
    const Timed timed("adaptation");
    Planner planner(settings_, run_.on_mesh->problem(),
                    function_for_hp_choice(assessment, run_.solution()[0]), assessment.indicators);
    planner.allow_coarsening(*run_.ramp);
    planner.spread();
    const auto cells = static_cast<double>(run_.on_mesh->space().mesh().global_count());
    const double threshold =
        !settings_.tolerance
            ? 1e-3 * planner.largest_indicator()
            : *settings_.tolerance * (assessment.energy ? 1 / std::sqrt(cells) : 0.95);
    const auto plan = planner.plan(threshold);
    if (planner.met_depth_limit())
      warn_of_depth_limit(run_.on_mesh->space().dimension());
    if (plan) {
      change_mesh(*plan);
      return true;
    }
  }
  if (ramp_moved || (was_due && settings_.ramp_steps > 0))
    rebuild_system(run_.on_mesh->problem().shared_space());
  return false;
}

void SpaceTimeAdapter::rebuild_system(const std::shared_ptr<const Space> &space) {
  run_.on_mesh = std::make_unique<SystemOnMesh>(run_.model, space, run_.on_mesh->statistics(),
                                       run_.ramp->factors(space->mesh()));
  run_.on_mesh->follow(*run_.integrator);
}

void SpaceTimeAdapter::change_mesh(const Planner::Plan &plan) {
  const DiscreteSystem old = run_.on_mesh->system();
  Fields lost = plan.coarsens ? run_.solution() : Fields();
  const auto space = run_.model.make_space(plan.layout);
  if (run_.integrator->steps() == 0)
    run_.ramp.emplace(settings_.ramp_steps, space->mesh());
  else
    run_.ramp->move(old.space().mesh(), space->mesh());
  rebuild_system(space);
  ++run_.mesh_changes;

  const std::vector<Integrator::Record> past = run_.integrator->records();
  if (run_.integrator->steps() == 0) {
    *past[0].vector = run_.on_mesh->initial_state();
    run_.start_audits();
    return;
  }
  transfer_past(old, run_.on_mesh->system(), run_.model.settings().time.start, past);
  const Fields kept = run_.solution();
  if (!plan.coarsens)
    return;
  run_.coarsened = true;
  const Fields restored = transfer(*space, addresses_of(kept), old.space());
  for (std::size_t i = 0; i < lost.size(); ++i) {
    // Several fields count relative to their sizes.
    const double size = lost.size() > 1 ? lost[i].linfty_norm() : 1;
    lost[i] -= restored[i];
    if (size > 0)
      run_.transfer_error_square += std::pow(
          ErrorMeter(run_.model.form(i), 0, false).norms(old[i], {.u = &lost[i]}).l2 / size, 2);
  }
}

} // namespace saltus
