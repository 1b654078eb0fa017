#include "space_time_adapter.h"

#include "../run/adaptation.h"
#include "../run/data_refiner.h"

#include <saltus/base/timer.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace saltus {
namespace {

/// The indicator above which cells are refined, where no tolerance says it. Each cycle repeats
/// work, so this marks more cells than a steady run does.
double marking_threshold(const Planner &planner, bool in_energy_norm) {
  // The share of the squared estimate that the marked cells hold (Dörfler's marking).
  constexpr double bulk_share = 0.8;
  constexpr double share_of_largest = 0.25;
  return in_energy_norm ? planner.bulk_threshold(bulk_share)
                        : share_of_largest * planner.largest_indicator();
}

/// The factor for the next step, from the one that the estimate asks for.
double limited_step_factor(double factor) {
  constexpr double least = 0.5, most = 2;
  // A smaller gain is not worth the set-up that a new step size may cost the solver.
  constexpr double least_growth = 1.1;
  return factor > 1 && factor < least_growth ? 1 : std::clamp(factor, least, most);
}

} // namespace

bool SpaceTimeAdapter::refine_for_data() {
  DataRefiner refiner(settings_, run_.audits);
  const double t = run_.on_mesh->field(0).result().t;
  bool changed = false;
  while (const auto plan = refiner.plan(run_.on_mesh->system(), t, false)) {
    change_mesh(*plan);
    changed = true;
  }
  return changed && run_.integrator->reject(1);
}

void SpaceTimeAdapter::refine_for_initial_value() {
  if (!settings_.adapts())
    return;
  DataRefiner refiner(settings_, run_.audits);
  while (const auto plan =
             refiner.plan(run_.on_mesh->system(), run_.model.settings().time.start, true))
    run_.on_mesh = std::make_unique<SystemOnMesh>(run_.model, run_.model.make_space(plan->layout),
                                                  run_.on_mesh->statistics());

  const bool energy = settings_.estimator == EstimatorKind::energy;
  // The initial error may take only a share of the tolerance, as the steps add theirs.
  constexpr double share_in_energy_norm = 0.5, share_in_max_norm = 0.15;
  const double aim =
      (energy ? share_in_energy_norm : share_in_max_norm) * settings_.tolerance.value_or(0);
  // A relative error below this is rounding: the space holds the initial value.
  constexpr double rounding = 1e-10;
  // Refinement pays while the error falls by this factor in so many cycles.
  constexpr double least_gain = 1.5;
  constexpr int cycles_to_gain = 6;
  for (int cycle = 1;; ++cycle) {
    const DiscreteProblem &problem = run_.on_mesh->problem();
    if (cycle >= settings_.max_cycles)
      return;
    const Fields u = run_.on_mesh->initial_value();
    const Timed timed("adaptation");
    const DiscreteSystem &system = run_.on_mesh->system();
    const States states = system.at(States(u.size(), {.t = run_.model.settings().time.start}), u);
    LeadingField leading, unused;
    const Estimate error = run_.assessor.initial_error(system, states, energy, leading);
    const Estimate in_max_norm =
        energy ? run_.assessor.initial_error(system, states, false, unused) : error;
    if (error.total <= aim ||
        in_max_norm.total <= rounding * (u.size() > 1 ? 1 : u[0].linfty_norm()))
      return;
    // No mesh resolves a jump in these norms: once refinement stops paying, the steps take over.
    if (cycle % cycles_to_gain == 1 &&
        std::exchange(last_estimate_, error.total) < least_gain * error.total && cycle > 1)
      return;
    Planner planner(settings_, problem, leading.values_or(u[0]), error.cells);
    const auto plan = planner.plan(marking_threshold(planner, energy));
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

/// The factor f of the step that brings the residuals in time to their share of the tolerance. One
/// grows like the step and the other like its square, so  change f + variation f^2 = aim.
double SpaceTimeAdapter::step_factor(const ErrorAssessment &assessment) const {
  // Aiming below the limit saves rejections.
  constexpr double safety = 0.85;
  const double aim = safety * run_.assessor.shares().time * *settings_.tolerance;
  const double linear = assessment.residuals->change;
  return 2 * aim /
         (linear + std::sqrt(linear * linear + 4 * assessment.residuals->variation * aim));
}

bool SpaceTimeAdapter::refine(const ErrorAssessment &assessment) {
  const Timed timed("adaptation");
  Planner planner(settings_, run_.on_mesh->problem(),
                  assessment.leading_field.values_or(*run_.on_mesh->field(0).result().u),
                  assessment.indicators);
  const double threshold = settings_.steers_steps()
                               ? *settings_.tolerance
                               : marking_threshold(planner, assessment.energy.has_value());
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
  // A refinement is futile unless the largest indicator falls below this share of the last.
  constexpr double needed_fall = 0.8;
  const double largest = largest_of(assessment.indicators);
  const bool fell = largest < needed_fall * std::exchange(last_estimate_, largest);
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
    constexpr double least_gain = 1.05;
    const bool gains =
        std::exchange(last_estimate_, assessment.estimate()) > least_gain * assessment.estimate() ||
        cycle == 0;
    return gains && cycle + 1 < settings_.max_cycles && refine(assessment) && integrator.reject(1);
  }

  const double factor = step_factor(assessment);
  const bool is_met = run_.assessor.meets_tolerance(assessment);
  if (is_met)
    futile_refinements_ = 0;
  if (!is_met && cycle + 1 < settings_.max_cycles) {
    // A step is repeated shorter only for a factor below this, and by no less than the second.
    constexpr double worth_shortening = 0.85, least_factor = 0.1;
    // A step that needs a smaller factor is so much too long that it says little about the mesh.
    constexpr double least_factor_to_refine = 0.4;
    const bool shortened =
        factor < worth_shortening && integrator.reject(std::max(factor, least_factor));
    const bool refined = (!shortened || factor > least_factor_to_refine) &&
                         refinement_pays(assessment, cycle) && refine(assessment);
    if (shortened || (refined && integrator.reject(1)))
      return true;
  }
  integrator.propose(limited_step_factor(factor));
  return false;
}

bool SpaceTimeAdapter::prepare_next(const ErrorAssessment &assessment, bool was_due) {
  const bool ramp_moved = run_.ramp->advance();
  run_.coarsened = false;
  if (was_due && futile_refinements_ < most_futile_refinements) {
    const Timed timed("adaptation");
    Planner planner(settings_, run_.on_mesh->problem(),
                    assessment.leading_field.values_or(run_.solution()[0]), assessment.indicators);
    planner.allow_coarsening(*run_.ramp);
    planner.spread_to_neighbours();
    const auto cells = static_cast<double>(run_.on_mesh->space().mesh().global_count());
    // With a budget alone, nearly all cells ask for refinement, and the planner raises the
    // threshold to fit. A tolerance is spread evenly over the cells in the energy norm; in the
    // maximum norm cells are refined shortly before they reach it.
    constexpr double share_of_largest = 1e-3, share_of_tolerance = 0.95;
    const double threshold = !settings_.tolerance
                                 ? share_of_largest * planner.largest_indicator()
                                 : *settings_.tolerance * (assessment.energy ? 1 / std::sqrt(cells)
                                                                             : share_of_tolerance);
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

  const std::vector<Integrator::PastVector> past = run_.integrator->past_vectors();
  if (run_.integrator->steps() == 0) {
    // The initial value is projected anew, which is more accurate than a transfer.
    *past[0].vector = run_.on_mesh->initial_state();
    run_.start_audits();
    return;
  }
  transfer_past(old, run_.on_mesh->system(), run_.model.settings().time.start, past);
  const Fields kept = run_.solution();
  if (!plan.coarsens)
    return;
  run_.coarsened = true;
  // What coarsening took is the difference after the way there and back.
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
