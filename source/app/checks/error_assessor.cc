#include "error_assessor.h"

#include <saltus/base/assertions.h>
#include <saltus/base/timer.h>
#include <saltus/operators/checks/coefficient_checks.h>
#include <saltus/solvers/scale_of_change.h>

namespace saltus {

ErrorAssessor::ErrorAssessor(const Model &model)
    : model_(model), settings_(model.settings().adaptivity), error_meters_(model.field_count()) {
  const Problem &problem = model.problem();
  const Method &method = model.form().method();
  for (std::size_t i = 0; i < model.field_count(); ++i) {
    estimators_.emplace_back(model.form(i));
    if (const std::optional<Expression> &exact = model.problem(i).exact_solution)
      error_meters_[i].emplace(model.form(i), *exact, true);
  }
  if (problem.obstacle) {
    obstacle_meter_.emplace(model.form());
    epsilon_follows_mesh_ = method.obstacle_penalty.value_or(Variable::h).depends_on(Variable::h);
  }
  // What steps and penalty are not given goes in equal parts to the residuals in space: those of
  // the cells, of the flux's jumps and, for a discontinuous form, of the solution's jumps.
  constexpr double share_of_time = 0.35, share_of_penalty = 0.22;
  const int residuals_in_space = method.form->is_continuous() ? 2 : 3;
  shares_.time = problem.steady ? 0 : share_of_time;
  shares_.penalty = problem.obstacle ? share_of_penalty : 0;
  shares_.each_in_space = (1 - shares_.time - shares_.penalty) / residuals_in_space;
}

double ErrorAssessor::weight(const DiscreteProblem &problem, const State &state,
                             bool energy_norm) const {
  if (model_.field_count() == 1)
    return 1;
  Interval values = nodal_interval(*state.u);
  values.include(problem.problem().typical_values());
  const double size = scale_of_change(values) *
                      (energy_norm ? Estimators::energy_of_unit_change(problem, state) : 1);
  return size > 0 ? 1 / size : 0;
}

Estimate ErrorAssessor::energy(const DiscreteSystem &system, const States &states,
                               LeadingField &leading) const {
  Estimate sum;
  for (std::size_t i = 0; i < system.size(); ++i) {
    const Estimate own = estimators_[i].energy(system[i], states[i]);
    const double factor = weight(system[i], states[i], true);
    if (needs_leading_field())
      leading.consider(system.space().unknowns(), *states[i].u, factor, own);
    add_estimate(sum, factor, own, true);
  }
  return sum;
}

MaxNormResiduals ErrorAssessor::max_norm(const DiscreteSystem &system, const States &states,
                                         bool coarsened, LeadingField &leading) const {
  MaxNormResiduals most;
  for (std::size_t i = 0; i < system.size(); ++i) {
    const MaxNormResiduals own = estimators_[i].max_norm(system[i], states[i], coarsened);
    const double factor = weight(system[i], states[i], false);
    most.change = std::max(factor * own.change, most.change);
    most.variation = std::max(factor * own.variation, most.variation);
    for (const auto part :
         {&MaxNormResiduals::flux_jump, &MaxNormResiduals::cell, &MaxNormResiduals::jump}) {
      if (needs_leading_field())
        leading.consider(system.space().unknowns(), *states[i].u, factor, own.*part);
      add_estimate(most.*part, factor, own.*part, false);
    }
  }
  return most;
}

Estimate ErrorAssessor::initial_error(const DiscreteSystem &system, const States &states,
                                      bool energy_norm, LeadingField &leading) const {
  Estimate sum;
  for (std::size_t i = 0; i < system.size(); ++i) {
    const Estimate own = estimators_[i].initial_error(system[i], states[i], energy_norm);
    const double factor = weight(system[i], states[i], energy_norm);
    if (needs_leading_field())
      leading.consider(system.space().unknowns(), *states[i].u, factor, own);
    add_estimate(sum, factor, own, energy_norm);
  }
  return sum;
}

ErrorAssessment ErrorAssessor::assess(const DiscreteSystem &system, const States &states,
                                      bool in_full, bool coarsened) const {
  SALTUS_ASSERT_SIZE(states.size(), system.size());
  const Timed timed("estimates");
  ErrorAssessment result;
  if (obstacle_meter_)
    result.obstacle = obstacle_meter_->measure(system[0], states[0]);
  if (settings_.estimator == EstimatorKind::energy && in_full) {
    result.energy = energy(system, states, result.leading_field);
    result.indicators = result.energy->cells;
  }
  if (settings_.estimator == EstimatorKind::max_norm) {
    const MaxNormResiduals &r =
        result.residuals.emplace(max_norm(system, states, coarsened, result.leading_field));
    for (std::size_t cell = 0; cell < r.cell.cells.size(); ++cell)
      result.indicators.push_back(std::max(
          std::max({r.cell.cells[cell], r.flux_jump.cells[cell], r.jump.cells[cell]}) /
              shares_.each_in_space,
          epsilon_follows_mesh_ ? result.obstacle->cell_bounds[cell] / shares_.penalty : 0));
  }
  return result;
}

bool ErrorAssessor::meets_tolerance(const ErrorAssessment &assessment) const {
  if (!settings_.tolerance)
    return false;
  const double tolerance = *settings_.tolerance;
  if (assessment.energy)
    return assessment.energy->total <= tolerance;
  // The residuals and the bound have their maxima at different steps, so each keeps to its share.
  return assessment.residuals->in_time() + assessment.residuals->in_space() <=
             (1 - shares_.penalty) * tolerance &&
         (!epsilon_follows_mesh_ ||
          assessment.obstacle->possible_bound <= shares_.penalty * tolerance);
}

void ErrorAssessor::keep_maximum(const std::string &key, double value) {
  double &extreme = extremes_.try_emplace(key, value).first->second;
  extreme = std::max(extreme, value);
}

void ErrorAssessor::record(const ErrorAssessment &assessment, const DiscreteSystem &system,
                           const States &states) {
  const Timed timed("measurements");
  const bool steady = model_.problem().steady;
  for (std::size_t i = 0; !steady && i < system.size(); ++i)
    if (error_meters_[i])
      keep_maximum(model_.problem(i).key_prefix() + "errors.max_over_time",
                   error_meters_[i]->max(system[i], states[i]));
  if (assessment.obstacle) {
    keep_maximum("obstacle.violation", assessment.obstacle->violation);
    keep_maximum("obstacle.penalty_bound", assessment.obstacle->penalty_bound);
  }
  if (assessment.energy)
    extremes_["estimate.total"] = assessment.energy->total;
  if (const auto &r = assessment.residuals) {
    keep_maximum("estimate.residuals", r->in_time() + r->in_space());
    if (!steady) {
      keep_maximum("estimate.change", r->change);
      keep_maximum("estimate.variation", r->variation);
    }
    keep_maximum("estimate.flux_jump", r->flux_jump.total);
    keep_maximum("estimate.cell_residual", r->cell.total);
    if (!system[0].is_continuous())
      keep_maximum("estimate.jump", r->jump.total);
    if (assessment.obstacle)
      keep_maximum("estimate.penalty_bound", assessment.penalty_bound());
    extremes_["estimate.total"] = extremes_["estimate.residuals"] +
                                  (assessment.obstacle ? extremes_["obstacle.penalty_bound"] : 0);
  }
}

std::optional<double> ErrorAssessor::true_error(const DiscreteSystem &system,
                                                const States &states) const {
  if (std::ranges::any_of(error_meters_, [](const auto &meter) { return !meter; }))
    return {};
  const Timed timed("measurements");
  const bool in_energy = settings_.estimator == EstimatorKind::energy;
  Estimate sum;
  for (std::size_t i = 0; i < system.size(); ++i) {
    const double own = in_energy ? error_meters_[i]->norms(system[i], states[i]).energy
                                 : error_meters_[i]->max(system[i], states[i]);
    add_estimate(sum, weight(system[i], states[i], in_energy), {own, {}}, in_energy);
  }
  return sum.total;
}

void ErrorAssessor::summarize(const DiscreteSystem &system, const States &states,
                              Summary &summary) const {
  const Timed timed("measurements");
  for (std::size_t i = 0; i < system.size(); ++i) {
    if (!error_meters_[i])
      continue;
    const Problem &problem = model_.problem(i);
    const ErrorNorms errors = error_meters_[i]->norms(system[i], states[i]);
    if (!std::isfinite(errors.l2))
      check_finite(system[i], *problem.exact_solution, problem.exact_solution_place, states[i].t);
    summary.set(problem.key_prefix() + "errors.L2", errors.l2);
    summary.set(problem.key_prefix() + "errors.H1", errors.h1);
    summary.set(problem.key_prefix() + "errors.energy", errors.energy);
    summary.set(problem.key_prefix() + "errors.max", errors.max);
  }
  for (const auto &[key, value] : extremes_)
    summary.set(key, value);
  const auto estimate = summary.number("estimate.total");
  const bool in_energy = settings_.estimator == EstimatorKind::energy;
  const bool steady = model_.problem().steady;
  const char *in_max_norm = steady ? "errors.max" : "errors.max_over_time";
  std::optional<double> error;
  if (system.size() == 1)
    error =
        summary.number(model_.problem().key_prefix() + (in_energy ? "errors.energy" : in_max_norm));
  else if (estimate && (in_energy || steady))
    error = true_error(system, states);
  if (estimate && error.value_or(0) > 0)
    summary.set("estimate.effectivity", *estimate / *error);
  if (estimate && settings_.tolerance && *estimate > *settings_.tolerance)
    log::warning(settings_.section.place("Tolerance"), ": was not met: the estimate is ", *estimate,
                 ".",
                 model_.problem().obstacle && !epsilon_follows_mesh_
                     ? " Adaptation cannot lower an Obstacle penalty that has no h in it."
                     : "");
}

} // namespace saltus
