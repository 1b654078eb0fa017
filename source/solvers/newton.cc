#include <saltus/solvers/newton.h>

#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/operators/checks/coefficient_checks.h>
#include <saltus/operators/kernels/residual.h>
#include <saltus/solvers/floating.h>
#include <saltus/solvers/penalty_check.h>

#include <bit>

namespace saltus {
namespace {

/// Lends the memory of a vector of zeros to a linear solve, whose vectors set a run's peak.
class ReleasedWhileZero {
public:
  ReleasedWhileZero(Vector &u, bool is_zero) : u_(u), size_(u.size()) {
    if (is_zero)
      Vector().swap(u);
  }
  ReleasedWhileZero(const ReleasedWhileZero &) = delete;
  ReleasedWhileZero &operator=(const ReleasedWhileZero &) = delete;
  ~ReleasedWhileZero() {
    if (u_.size() != size_)
      u_.reinit(size_);
  }

private:
  Vector &u_;
  std::size_t size_;
};

} // namespace

Newton::Newton(DiscreteSystem system, const SolverSettings &settings, SolverStatistics &statistics)
    : system_(std::move(system)), settings_(settings), statistics_(statistics) {
  for (std::size_t i = 0; i < system_.size(); ++i)
    fields_.emplace_back(system_[i]);
}

std::vector<Stabilization> Newton::stabilizations() const {
  std::vector<Stabilization> all;
  for (const Field &field : fields_)
    all.push_back(field.stabilizer.current());
  return all;
}

std::uint64_t Newton::front_count() const {
  std::uint64_t count = 0;
  for (const Field &field : fields_)
    count += field.stabilizer.current().front_count;
  return count;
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
    field.stabilizer.current().flatten(system_.space(), residual);
  }
  iterate.signs_are_right = !parallel::any(!signs_are_right);
  iterate.norm = norm_of(iterate.residual);
}

void Newton::check_coefficients(const States &states, const Fields &u, bool failed) {
  // The search is slow, and noise around a zero of a law may call for it at every step.
  if (!failed && (warned_of_sign_ || !std::has_single_bit(++wrong_signs_)))
    return;
  const States here = system_.at(states, u);
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const auto fault = find_coefficient_fault(system_[i], here[i]);
    if (!fault || fault->negligible)
      continue;
    if (!fault->depends_on_solution)
      throw InputError(fault->message);
    if (!fault->slight || failed) {
      wrong_signs_ = 0;
      throw SolverFailure(fault->message);
    }
    log::warning(fault->message);
    warned_of_sign_ = true;
  }
}

Fields Newton::update_of(const Fields &step) const {
  Fields update;
  for (std::size_t i = 0; i < fields_.size(); ++i)
    system_[i].add_correction(update.emplace_back(system_.space().size()), -1, step[i]);
  return update;
}

UpdateLimiter::Verdict Newton::limit(const States &states, Fields &update) const {
  UpdateLimiter::Verdict all;
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const UpdateLimiter::Verdict verdict = fields_[i].limiter.limit(states[i], update[i]);
    all = {all.limited || verdict.limited, all.mild && verdict.mild};
  }
  return all;
}

void Newton::start(const States &states, Iterate &iterate, const Fields *safe_guess) {
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    Field &field = fields_[i];
    Vector &u = iterate.u[i];
    State state = states[i];
    state.u = safe_guess != nullptr ? &(*safe_guess)[i] : nullptr;
    field.stabilizer.release_fronts();
    // A prediction must not leap over a pole either.
    if (state.u != nullptr && field.limiter.applies()) {
      Vector update = u;
      update -= *state.u;
      if (field.limiter.limit(state, update).limited) {
        u = *state.u;
        u += update;
      }
    }
    field.problem.impose_constraints(u, state);
    if (field.stabilizer.add_fronts(state, u, true) && state.u != nullptr) {
      u = *state.u;
      field.stabilizer.release_fronts();
      field.stabilizer.restore_slopes(state, u);
      field.stabilizer.add_fronts(state, u, true);
    }
  }
  const States here = system_.at(states, iterate.u);
  for (std::size_t i = 0; i < fields_.size(); ++i)
    fields_[i].stabilizer.set_factors(here[i]);
  const bool at_zero = fields_.size() == 1 && iterate.u[0].linfty_norm() == 0;
  evaluate(states, iterate, at_zero);
  if (!std::isfinite(iterate.norm)) {
    check_coefficients(states, iterate.u, true);
    throw SolverFailure(concat("The residual is not finite at the first guess. ",
                               problem().steady ? "Give an Initial value for which all terms are."
                                                : "The solution may blow up."));
  }
  for (std::size_t i = 0; !iterate.signs_are_right && wrong_signs_ == 0 && i < fields_.size(); ++i)
    if (const auto fault = find_coefficient_fault(system_[i], here[i]);
        fault && !fault->depends_on_solution)
      throw InputError(fault->message);
  if (linear_)
    return;
  linear_ = SystemSolver::make(system_, at_zero ? states : here, settings_, statistics_);
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    Field &field = fields_[i];
    if (statistics_.newton_iterations == 0)
      check_penalty(field.problem, states[i], linear_->field(i).survey());
    if (field.problem.weak_form().traits().floating) {
      field.pin = &linear_->field(i).pin_mean(basis_integrals(field.problem));
      field.pinned_mean = wanted_mean(field.problem, states[i].t);
      evaluate(states, iterate, at_zero);
    }
  }
}

bool Newton::is_well_scaled_step() const {
  return !problem().steady && !linear_->is_stiff() && !linear_->is_badly_scaled();
}

/// One solve, and then refinement with the true residual wherever that one may have fallen short.
bool Newton::solve_linear(const States &states, Iterate &iterate) {
  const State &state = states[0];
  Field &field = fields_[0];
  LinearSolver &linear = linear_->field(0);
  Vector &u = iterate.u[0];
  constexpr double refinement_tolerance = 1e-3;
  // A correction this far above the variation is mostly level, and the tolerance was spent on that.
  constexpr double mostly_level = 100;
  StoppingRule rule(settings_.linear_tolerance, u, problem().steady ? nullptr : state.previous,
                    true);
  iterations_ = iterate.norm > 0 ? 1 : 0;
  const bool from_zero = u.linfty_norm() == 0;
  linear.linearize(from_zero ? state : system_.at(states, iterate.u)[0]);
  Vector step;
  double correction = 0;
  for (int count = 0; count < settings_.max_newton_iterations + 2; ++count) {
    if (iterate.norm == 0)
      return true;
    const bool stops_at_error = count == 0 && is_well_scaled_step();
    const double tolerance = std::max(
        settings_.linear_tolerance, count > 0        ? refinement_tolerance
                                    : stops_at_error ? field.forcing.for_linear(iterate.norm, rule)
                                                     : 0);
    if (from_zero && count == 1)
      linear.linearize(system_.at(states, iterate.u)[0]);
    bool trusted = false;
    {
      const ReleasedWhileZero zero(u, from_zero && count == 0);
      trusted = linear.solve(step, iterate.residual[0], tolerance);
    }
    field.problem.add_correction(u, -1, step);
    correction = step.linfty_norm();
    rule.measure(u);
    if (count == 0)
      field.forcing.learn({correction, iterate.norm, 0, tolerance, true});
    const bool is_close =
        tolerance == settings_.linear_tolerance || tolerance * correction <= rule.target();
    if (count == 0 && trusted && is_close && correction <= mostly_level * rule.variation())
      return true;
    const StoppingRule::Verdict verdict = rule.judge({correction, 1, 1, tolerance, true});
    if (verdict == StoppingRule::Verdict::converged)
      return true;
    if (verdict == StoppingRule::Verdict::stalled)
      break;
    evaluate(states, iterate);
    if (!std::isfinite(iterate.norm))
      return false;
  }
  warn_of_rounding(correction, rule.variation());
  return true;
}

bool Newton::find_solution(States &states, Iterate &iterate) {
  // With a power of the gradient, full steps overshoot by orders of magnitude, or turn back and
  // forth.
  const Goal goal{settings_.nonlinear_tolerance, settings_.max_newton_iterations,
                  problem().has_gradient_law()};
  if (!problem().obstacle) {
    if (!has_ramps())
      return converge(states, iterate, goal);
    const Fields guess = iterate.u;
    if (converge(states, iterate, {goal.tolerance, std::min(2 * patience, goal.iterations)}))
      return true;
    iterate.u = guess;
    for (std::size_t i = 0; i < fields_.size(); ++i)
      fields_[i].stabilizer.average(iterate.u[i]);
    relax_ramps(states, iterate);
    return converge(states, iterate, {goal.tolerance, goal.iterations, true});
  }
  const int quick_try = problem().steady ? 3 : 12;
  if (converge(states, iterate, {goal.tolerance, std::min(quick_try, goal.iterations)}))
    return true;
  relax_obstacle(states, iterate);
  return converge(states, iterate, {goal.tolerance, 2 * goal.iterations, true});
}

bool Newton::is_mild_change(const States &states, const Fields &to) const {
  Fields update = to;
  for (std::size_t i = 0; i < update.size(); ++i)
    update[i] -= *states[i].u;
  return limit(states, update).mild;
}

void Newton::solve(const State &state, Vector &u) {
  Fields fields(1);
  fields[0].swap(u);
  solve({state}, fields, {});
  u.swap(fields[0]);
}

void Newton::solve(States states, Fields &u, const Hints &hints) {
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
  const Fields first_residual = fields_.size() > 1 ? iterate.residual : Fields();
  const double first_norm = iterate.norm;
  const bool linear = fields_.size() == 1 && system_[0].weak_form().traits().linear;
  bool converged = false;
  try {
    converged = linear ? solve_linear(states, iterate) : find_solution(states, iterate);
  } catch (const SolverFailure &) {
    check_coefficients(states, iterate.u, true);
    throw;
  }
  const unsigned first_iterations = iterations_;
  if (converged && !linear)
    release_needless_fronts(states, iterate, hints.doubts_fronts || !had_fronts);
  statistics_.newton_iterations += iterations_;
  if (!converged || !iterate.signs_are_right)
    check_coefficients(states, iterate.u, !converged);
  if (!converged)
    throw SolverFailure(concat(
        "Newton's method did not converge: ", iterations_,
        " iterations changed the residual by a factor of ",
        iterate.norm / (first_residual.empty() ? first_norm : norm_of(first_residual)), "."));
  statistics_.newton_iterations_max = std::max(statistics_.newton_iterations_max, first_iterations);
  system_.set_values(iterate.u);
  for (std::size_t i = 0; i < fields_.size(); ++i)
    if (fields_[i].pin != nullptr) {
      settle_floating(system_[i], states[i], fields_[i].pinned_mean, iterate.u[i]);
      system_.set_values(iterate.u);
    }
}

} // namespace saltus
