#include <saltus/solvers/newton.h>

#include "convergence_monitor.h"

#include <saltus/base/assertions.h>
#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>
#include <saltus/base/timer.h>
#include <saltus/operators/kernels/residual.h>
#include <saltus/solvers/floating.h>
#include <saltus/solvers/penalty_check.h>

#include <algorithm>
#include <cmath>

namespace saltus {

Newton::Newton(DiscreteSystem system, const SolverSettings &settings, SolverStatistics &statistics)
    : system_(std::move(system)), settings_(settings), statistics_(statistics) {
  for (std::size_t i = 0; i < system_.size(); ++i)
    fields_.emplace_back(system_[i]);
}

double Newton::norm_of(const Fields &residual) const {
  double norm = 0;
  for (std::size_t i = 0; i < residual.size(); ++i)
    norm = std::hypot(norm, (linear_ ? linear_->weight(i) : 1) * residual[i].l2_norm());
  return norm;
}

void Newton::evaluate(const States &states, Iterate &iterate, bool at_zero) {
  const Timed timed("residuals");
  States here = system_.at(states, iterate.u);
  iterate.residual.resize(fields_.size());
  bool signs_are_right = true;
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const Field &field = fields_[i];
    Vector &residual = iterate.residual[i];
    here[i].u = at_zero ? nullptr : here[i].u;
    signs_are_right = compute_residual(field.problem, here[i], residual) && signs_are_right;
    field.problem.reduce(residual);
    if (field.pin != nullptr)
      add_pin(field.problem, *field.pin, field.pinned_mean, iterate.u[i], residual);
    field.stabilizer.current().average_front_cells(system_.space(), residual);
  }
  iterate.signs_are_right = !parallel::any(!signs_are_right);
  iterate.residual_norm = norm_of(iterate.residual);
}

void Newton::start(const States &states, Iterate &iterate, const Fields *safe_guess) {
  stabilize_first_guess(states, iterate.u, safe_guess);
  const States here = system_.at(states, iterate.u);
  for (std::size_t i = 0; i < fields_.size(); ++i)
    fields_[i].stabilizer.set_factors(here[i]);
  const bool at_zero = fields_.size() == 1 && iterate.u[0].linfty_norm() == 0;
  evaluate(states, iterate, at_zero);
  if (!std::isfinite(iterate.residual_norm)) {
    check_coefficients(states, iterate.u, true);
    throw SolverFailure(concat("The residual is not finite at the first guess. ",
                               problem().steady ? "Give an Initial value for which all terms are."
                                                : "The solution may blow up."));
  }
  if (!iterate.signs_are_right && wrong_signs_ == 0)
    reject_faulty_input(here);
  if (linear_)
    return;
  linear_ = SystemSolver::make(system_, at_zero ? states : here, settings_, statistics_);
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    if (statistics_.newton_iterations == 0)
      check_penalty(fields_[i].problem, states[i], linear_->field(i).coefficient_ranges());
    if (pin_if_floating(i, states[i].t))
      evaluate(states, iterate, at_zero);
  }
}

bool Newton::is_well_scaled_step() const {
  return !problem().steady && !linear_->is_stiff() && !linear_->is_badly_scaled();
}

double Newton::linear_tolerance(const ConvergenceMonitor &monitor, const Iterate &iterate,
                                bool is_first) const {
  const bool obstacle = problem().obstacle.has_value();
  const bool resembles_last_solve = is_well_scaled_step() && !obstacle && front_count() == 0;
  double tightest = 1;
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const StoppingRule &rule = monitor.rule(i);
    tightest = std::min(tightest, resembles_last_solve ? fields_[i].forcing.from_history(
                                                             iterate.residual_norm, rule, is_first)
                                                       : Forcing::without_history(rule, obstacle));
  }
  // It is still 1 only if no field gave a number.
  return std::max(settings_.linear_tolerance, tightest < 1 ? tightest : 0);
}

bool Newton::converge(const States &states, Iterate &iterate, const Attempt &attempt) {
  const bool obstacle = problem().obstacle.has_value();
  ConvergenceMonitor monitor(*linear_, states, iterate.u, attempt.tolerance, problem().steady);
  Fields step, last_update, before;
  int front_advances = 0;
  for (int count = 0; count - front_advances < attempt.max_iterations && iterate.residual_norm > 0;
       ++count) {
    // Solve for the step.
    ++iterations_;
    linear_->linearize(system_.at(states, iterate.u), iterate.residual);
    if (fields_.size() > 1) // The weights of the fields have changed.
      iterate.residual_norm = norm_of(iterate.residual);
    const double norm_before = iterate.residual_norm;
    const double tolerance = linear_tolerance(monitor, iterate, count == 0);
    linear_->solve(step, iterate.residual, tolerance, /*tentative=*/!attempt.marks_fronts);
    monitor.record_step(step, iterate.residual);
    const bool small = monitor.step_is_small();
    if (!attempt.marks_fronts && monitor.step_exceeds_variation())
      return false;

    // Go along it.
    before = iterate.u;
    const bool safeguarded = count >= iterations_before_safeguards;
    const bool by_energy = attempt.minimizes_energy && fields_.size() == 1 &&
                           (!small || !obstacle) &&
                           monitor.correction(0) > monitor.rule(0).allowed_error();
    const bool damps = safeguarded && !obstacle && !system_[0].is_continuous();
    const StepTaken taken =
        by_energy ? StepTaken{minimize_energy(states, iterate, step[0])}
                  : take_limited_step(states, iterate, step, small, damps, last_update);
    if (taken.fraction == 0)
      return false;
    if (statistics_.on_iterate)
      statistics_.on_iterate(iterate.u);
    stop_point();

    // Test for convergence.
    StoppingRule::Iteration iteration{.correction = 0,
                                      .residual_before = norm_before,
                                      .residual_after = iterate.residual_norm,
                                      .linear_tolerance = tolerance,
                                      .nearly_linear = taken.nearly_linear};
    for (std::size_t i = 0; count == 0 && i < fields_.size(); ++i) {
      iteration.correction = monitor.correction(i);
      fields_[i].forcing.learn(iteration);
    }
    const StoppingRule::Verdict verdict = monitor.judge(iteration, iterate.u);
    bool converged = verdict == StoppingRule::Verdict::converged && (taken.fraction == 1 || small);
    // A stiff obstacle lets go of its points by tiny corrections.
    if (converged && obstacle)
      converged = contact_points(states[0], iterate.u[0]) >= contact_points(states[0], before[0]);

    // Stabilize the new iterate. That changes the equations, so the test starts over.
    const bool moved_far = monitor.has_moved_far();
    const bool may_have_new_fronts =
        !small || !taken.nearly_linear || count == iterations_before_safeguards;
    if (!attempt.marks_fronts) {
      if ((converged || count >= 1) && finds_fronts(states, iterate.u))
        return false;
    } else if (const std::uint64_t fronts = front_count();
               may_have_new_fronts && restabilize(states, iterate, before, step, taken.fraction,
                                                  !safeguarded, moved_far)) {
      front_advances += front_count() > fronts ? 1 : 0;
      monitor.restart();
      converged = false;
    }
    if (converged)
      return true;
    const bool stalled_by_rounding = verdict == StoppingRule::Verdict::stalled && !obstacle &&
                                     !has_fronts(states) && linear_->is_badly_scaled();
    if (stalled_by_rounding && monitor.accepts_stall())
      return true;
  }
  return iterate.residual_norm == 0;
}

void Newton::solve(const State &state, Vector &u) {
  Fields fields(1);
  fields[0].swap(u);
  solve({state}, fields, {});
  u.swap(fields[0]);
}

void Newton::solve(States states, Fields &u, const Hints &hints) {
  SALTUS_ASSERT_SIZE(states.size(), fields_.size());
  SALTUS_ASSERT_SIZE(u.size(), fields_.size());
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    states[i].u = nullptr;
    states[i].stabilization = &fields_[i].stabilizer.current();
  }
  Iterate iterate;
  iterate.u.swap(u);
  // The caller gets the vectors back whatever happens.
  const auto give_back = [&](Iterate *last) { u.swap(last->u); };
  const std::unique_ptr<Iterate, decltype(give_back)> guard(&iterate, give_back);
  iterations_ = 0;
  const bool had_fronts = has_fronts(states);
  start(states, iterate, hints.safe_guess);
  // The weights of several fields change, so their first norm is taken anew for the message.
  const Fields first_residual = fields_.size() > 1 ? iterate.residual : Fields();
  const double first_norm = iterate.residual_norm;
  const bool linear = fields_.size() == 1 && system_[0].weak_form().traits().linear;
  bool converged = false;
  try {
    converged = linear ? solve_linear(states, iterate) : solve_nonlinear(states, iterate);
  } catch (const SolverFailure &) {
    check_coefficients(states, iterate.u, true);
    throw;
  }
  const unsigned first_iterations = iterations_;
  if (converged && !linear)
    release_needless_fronts(states, iterate, hints.retries_without_fronts || !had_fronts);
  statistics_.newton_iterations += iterations_;
  if (!converged || !iterate.signs_are_right)
    check_coefficients(states, iterate.u, !converged);
  if (!converged)
    throw SolverFailure(concat("Newton's method did not converge: ", iterations_,
                               " iterations changed the residual by a factor of ",
                               iterate.residual_norm /
                                   (first_residual.empty() ? first_norm : norm_of(first_residual)),
                               "."));
  statistics_.newton_iterations_max = std::max(statistics_.newton_iterations_max, first_iterations);
  system_.set_values(iterate.u);
  settle_pinned_fields(states, iterate.u);
}

} // namespace saltus
