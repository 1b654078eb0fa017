#include "assessor.h"

#include <saltus/base/timer.h>
#include <saltus/operators/coefficient_checks.h>

namespace saltus {

Assessor::Assessor(const Model &model)
    : model_(model), settings_(model.settings().adaptivity), estimators_(model.form()) {
  const Problem &problem = model.problem();
  const Method &method = model.form().method();
  if (problem.exact_solution)
    error_meter_.emplace(model.form(), *problem.exact_solution, true);
  if (problem.obstacle) {
    obstacle_meter_.emplace(model.form());
    epsilon_follows_mesh_ = method.obstacle_penalty.value_or(Variable::h).depends_on(Variable::h);
  }
  shares_.time = problem.steady ? 0 : 0.35;
  shares_.penalty = problem.obstacle ? 0.22 : 0;
  shares_.each_in_space =
      (1 - shares_.time - shares_.penalty) / (method.form->is_continuous() ? 2 : 3);
}

Assessment Assessor::assess(const DiscreteProblem &problem, const State &state, bool in_full,
                            bool coarsened) const {
  const Timed timed("estimates");
  Assessment result;
  if (obstacle_meter_)
    result.obstacle = obstacle_meter_->measure(problem, state);
  if (settings_.estimator == EstimatorKind::energy && in_full) {
    result.energy = estimators_.energy(problem, state);
    result.indicators = result.energy->cells;
  }
  if (settings_.estimator == EstimatorKind::max_norm) {
    const MaxNormResiduals &r =
        result.residuals.emplace(estimators_.max_norm(problem, state, coarsened));
    for (std::size_t cell = 0; cell < r.cell.cells.size(); ++cell)
      result.indicators.push_back(std::max(
          std::max({r.cell.cells[cell], r.flux_jump.cells[cell], r.jump.cells[cell]}) /
              shares_.each_in_space,
          epsilon_follows_mesh_ ? result.obstacle->cell_bounds[cell] / shares_.penalty : 0));
  }
  return result;
}

bool Assessor::is_content(const Assessment &assessment) const {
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

void Assessor::raise(const std::string &key, double value) {
  double &extreme = extremes_.try_emplace(key, value).first->second;
  extreme = std::max(extreme, value);
}

void Assessor::record(const Assessment &assessment, const DiscreteProblem &problem,
                      const State &state) {
  const Timed timed("measurements");
  const bool steady = model_.problem().steady;
  if (error_meter_ && !steady)
    raise("errors.max_over_time", error_meter_->max(problem, state));
  if (assessment.obstacle) {
    raise("obstacle.violation", assessment.obstacle->violation);
    raise("obstacle.penalty_bound", assessment.obstacle->penalty_bound);
  }
  if (assessment.energy)
    extremes_["estimate.total"] = assessment.energy->total;
  if (const auto &r = assessment.residuals) {
    raise("estimate.residuals", r->in_time() + r->in_space());
    if (!steady) {
      raise("estimate.change", r->change);
      raise("estimate.variation", r->variation);
    }
    raise("estimate.flux_jump", r->flux_jump.total);
    raise("estimate.cell_residual", r->cell.total);
    if (!problem.is_continuous())
      raise("estimate.jump", r->jump.total);
    if (assessment.obstacle)
      raise("estimate.penalty_bound", assessment.penalty_bound());
    extremes_["estimate.total"] = extremes_["estimate.residuals"] +
                                  (assessment.obstacle ? extremes_["obstacle.penalty_bound"] : 0);
  }
}

std::optional<double> Assessor::true_error(const DiscreteProblem &problem,
                                           const State &state) const {
  if (!error_meter_)
    return {};
  const Timed timed("measurements");
  return settings_.estimator == EstimatorKind::energy ? error_meter_->norms(problem, state).energy
                                                      : error_meter_->max(problem, state);
}

void Assessor::summarize(const DiscreteProblem &problem, const State &state,
                         Summary &summary) const {
  const Timed timed("measurements");
  if (error_meter_) {
    const ErrorNorms errors = error_meter_->norms(problem, state);
    if (!std::isfinite(errors.l2))
      check_finite(problem, *model_.problem().exact_solution, model_.problem().exact_solution_place,
                   state.t);
    summary.set("errors.L2", errors.l2);
    summary.set("errors.H1", errors.h1);
    summary.set("errors.energy", errors.energy);
    summary.set("errors.max", errors.max);
  }
  for (const auto &[key, value] : extremes_)
    summary.set(key, value);
  const auto estimate = summary.number("estimate.total");
  const char *in_max_norm = model_.problem().steady ? "errors.max" : "errors.max_over_time";
  const auto error =
      summary.number(settings_.estimator == EstimatorKind::energy ? "errors.energy" : in_max_norm);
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
