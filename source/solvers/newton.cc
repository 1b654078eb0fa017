#include <saltus/solvers/newton.h>

#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>
#include <saltus/base/timer.h>
#include <saltus/operators/coefficient_checks.h>
#include <saltus/operators/residual.h>
#include <saltus/solvers/floating.h>
#include <saltus/solvers/penalty_check.h>

#include <bit>
#include <cmath>
#include <iomanip>

namespace saltus {
namespace {

/// After so many iterations a smooth iterate no longer spares a cell, and updates that turn back
/// are damped.
constexpr int patience = 8;
/// A correction below this share of the variation needs no line search and makes no new front.
constexpr double small_correction = 1e-6;
/// One below this share leaves the trace factors as they are.
constexpr double moderate_correction = 0.02;

State at(State state, const Vector &u) {
  state.u = &u;
  return state;
}

/// Cuts each update that reverses the last one to half of that. This ends cycles around a kink.
void damp_reversals(Vector &update, const Vector &last) {
  for (std::size_t i = 0; i < last.size(); ++i)
    if (update[i] * last[i] < 0)
      update[i] = std::copysign(std::min(std::abs(update[i]), std::abs(last[i]) / 2), update[i]);
}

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

void warn_of_rounding(double correction, double variation) {
  static const std::string opening = "Rounding has taken digits of the solution: ";
  const auto &given = log::warnings();
  if (std::any_of(given.begin(), given.end(),
                  [](const auto &text) { return text.starts_with(opening); }))
    return;
  log::warning(
      opening, "the solver's corrections stay at ", std::setprecision(2), correction,
      ", where the solution varies by ", variation,
      ". Coefficients differ by too many orders of magnitude, or little fixes the level of "
      "u in some part. Lower the contrast: beyond 1e8 it seldom changes the answer.");
}

} // namespace

Newton::Newton(const DiscreteProblem &problem, const SolverSettings &settings,
               SolverStatistics &statistics)
    : problem_(problem), settings_(settings), statistics_(statistics), stabilizer_(problem),
      limiter_(problem) {}

void Newton::evaluate(State state, Iterate &iterate, bool at_zero) {
  const Timed timed("residuals");
  state.u = at_zero ? nullptr : &iterate.u;
  iterate.signs_are_right = !parallel::any(!compute_residual(problem_, state, iterate.residual));
  problem_.reduce(iterate.residual);
  if (pin_ != nullptr)
    add_pin(problem_, *pin_, pinned_mean_, iterate.u, iterate.residual);
  stabilization().flatten(problem_.space(), iterate.residual);
  iterate.norm = iterate.residual.l2_norm();
}

void Newton::check_coefficients(State state, const Vector &u, bool failed) {
  // The search is slow, and noise around a zero of a law may call for it at every step.
  if (!failed && (warned_of_sign_ || !std::has_single_bit(++wrong_signs_)))
    return;
  const auto fault = find_coefficient_fault(problem_, at(state, u));
  if (!fault || fault->negligible)
    return;
  if (!fault->depends_on_solution)
    throw InputError(fault->message);
  if (!fault->slight || failed) {
    wrong_signs_ = 0;
    throw SolverFailure(fault->message);
  }
  log::warning(fault->message);
  warned_of_sign_ = true;
}

void Newton::start(const State &state, Iterate &iterate, const Vector *safe_guess) {
  stabilizer_.release_fronts();
  // A prediction must not leap over a pole either.
  if (safe_guess != nullptr && limiter_.applies()) {
    Vector update = iterate.u;
    update -= *safe_guess;
    if (limiter_.limit(at(state, *safe_guess), update).limited) {
      iterate.u = *safe_guess;
      iterate.u += update;
    }
  }
  problem_.impose_constraints(iterate.u, state);
  if (stabilizer_.add_fronts(state, iterate.u, true) && safe_guess != nullptr) {
    iterate.u = *safe_guess;
    stabilizer_.release_fronts();
    stabilizer_.restore_slopes(state, iterate.u);
    stabilizer_.add_fronts(state, iterate.u, true);
  }
  stabilizer_.set_factors(at(state, iterate.u));

  const bool at_zero = iterate.u.linfty_norm() == 0;
  evaluate(state, iterate, at_zero);
  if (!std::isfinite(iterate.norm)) {
    check_coefficients(state, iterate.u, true);
    throw SolverFailure(concat("The residual is not finite at the first guess. ",
                               problem_.problem().steady
                                   ? "Give an Initial value for which all terms are."
                                   : "The solution may blow up."));
  }
  if (!iterate.signs_are_right && wrong_signs_ == 0)
    if (const auto fault = find_coefficient_fault(problem_, at(state, iterate.u));
        fault && !fault->depends_on_solution)
      throw InputError(fault->message);
  if (linear_)
    return;

  linear_.emplace(problem_, at_zero ? state : at(state, iterate.u), settings_, statistics_);
  if (statistics_.newton_iterations == 0)
    check_penalty(problem_, state, linear_->survey());
  if (problem_.weak_form().traits().floating) {
    pin_ = &linear_->pin_mean(basis_integrals(problem_));
    pinned_mean_ = wanted_mean(problem_, state.t);
    evaluate(state, iterate, at_zero);
  }
}

bool Newton::is_well_scaled_step() const {
  return !problem_.problem().steady && !linear_->is_stiff() && !linear_->is_badly_scaled();
}

/// One solve, and then refinement with the true residual wherever that one may have fallen short.
bool Newton::solve_linear(const State &state, Iterate &iterate) {
  constexpr double refinement_tolerance = 1e-3;
  // A correction this far above the variation is mostly level, and the tolerance was spent on that.
  constexpr double mostly_level = 100;
  StoppingRule rule(settings_.linear_tolerance, iterate.u,
                    problem_.problem().steady ? nullptr : state.previous, true);
  iterations_ = iterate.norm > 0 ? 1 : 0;
  const bool from_zero = iterate.u.linfty_norm() == 0;
  linear_->linearize(from_zero ? state : at(state, iterate.u));
  Vector step;
  double correction = 0;
  for (int count = 0; count < settings_.max_newton_iterations + 2; ++count) {
    if (iterate.norm == 0)
      return true;
    const bool stops_at_error = count == 0 && is_well_scaled_step();
    const double tolerance = std::max(settings_.linear_tolerance,
                                      count > 0        ? refinement_tolerance
                                      : stops_at_error ? forcing_.for_linear(iterate.norm, rule)
                                                       : 0);
    if (from_zero && count == 1)
      linear_->linearize(at(state, iterate.u));
    bool trusted = false;
    {
      const ReleasedWhileZero zero(iterate.u, from_zero && count == 0);
      trusted = linear_->solve(step, iterate.residual, tolerance);
    }
    problem_.add_correction(iterate.u, -1, step);
    correction = step.linfty_norm();
    rule.measure(iterate.u);
    if (count == 0)
      forcing_.learn({correction, iterate.norm, 0, tolerance, true});
    const bool is_close =
        tolerance == settings_.linear_tolerance || tolerance * correction <= rule.target();
    if (count == 0 && trusted && is_close && correction <= mostly_level * rule.variation())
      return true;
    const StoppingRule::Verdict verdict = rule.judge({correction, 1, 1, tolerance, true});
    if (verdict == StoppingRule::Verdict::converged)
      return true;
    if (verdict == StoppingRule::Verdict::stalled)
      break;
    evaluate(state, iterate);
    if (!std::isfinite(iterate.norm))
      return false;
  }
  warn_of_rounding(correction, rule.variation());
  return true;
}

bool Newton::restabilize(const State &state, Iterate &iterate, const Vector &before,
                         const Vector &step, bool trusts_smooth, bool moved_far) {
  const bool marked = stabilizer_.add_fronts(state, iterate.u, trusts_smooth);
  if (marked) {
    // In a new front cell only the mean of the step is to be trusted: that is what flowed in.
    Vector update;
    update.equ(-1, step);
    stabilizer_.average(update);
    iterate.u = before;
    stabilizer_.average(iterate.u);
    limiter_.limit(at(state, iterate.u), update);
    iterate.u += update;
  }
  const bool raised = (marked || moved_far) && stabilizer_.raise_factors(at(state, iterate.u));
  if (!marked && !raised)
    return false;
  evaluate(state, iterate);
  return true;
}

bool Newton::converge(const State &state, Iterate &iterate, const Goal &goal) {
  const bool obstacle = problem_.problem().obstacle.has_value();
  StoppingRule rule(goal.tolerance, iterate.u, problem_.problem().steady ? nullptr : state.previous,
                    linear_->is_stiff());
  Vector step, update, last_update, before;
  double travelled = 0;
  for (int count = 0, idle = 0; idle < goal.iterations && iterate.norm > 0; ++count, ++idle) {
    ++iterations_;
    linear_->linearize(at(state, iterate.u));
    const bool is_smooth = is_well_scaled_step() && !obstacle && !has_fronts(state);
    const double tolerance =
        std::max(settings_.linear_tolerance,
                 is_smooth ? forcing_.from_experience(iterate.norm, rule, count == 0)
                           : Forcing::cautious(rule, obstacle));
    linear_->solve(step, iterate.residual, tolerance, !goal.marks_fronts);
    StoppingRule::Iteration iteration{step.linfty_norm(), iterate.norm, 0, tolerance, true};
    const bool small =
        iteration.correction <= small_correction * rule.variation() + 100 * rule.target();

    if (!goal.marks_fronts && iteration.correction > rule.variation())
      return false;

    before = iterate.u;
    double fraction = 0;
    update.reinit(iterate.u);
    problem_.add_correction(update, -1, step);
    if (goal.descends && (!small || !obstacle) && iteration.correction > rule.target()) {
      fraction = descend(state, iterate, step);
    } else {
      const UpdateLimiter::Verdict verdict = limiter_.limit(at(state, iterate.u), update);
      iteration.mild = verdict.mild;
      // On the way to the right front or active set, the residual may rise.
      const bool guarded = !small && !obstacle && !verdict.limited && !has_fronts(state);
      fraction = guarded ? search_line(state, iterate, update, true) : 0;
      if (!guarded || (fraction == 0 && !verdict.mild)) {
        if (count >= patience && !obstacle && !problem_.is_continuous())
          damp_reversals(update, last_update);
        fraction = search_line(state, iterate, update, false);
      }
      last_update = update;
    }
    if (fraction == 0)
      return false;

    if (statistics_.note_iterate)
      statistics_.note_iterate(iterate.u);
    stop_point();
    iteration.residual_after = iterate.norm;
    if (count == 0)
      forcing_.learn(iteration);

    rule.measure(iterate.u);
    const StoppingRule::Verdict verdict = rule.judge(iteration);
    bool converged = verdict == StoppingRule::Verdict::converged && (fraction == 1 || small);
    // A stiff obstacle lets go of its points by tiny corrections.
    if (converged && obstacle)
      converged = contact_points(state, iterate.u) >= contact_points(state, before);

    travelled += iteration.correction;
    const bool moved_far = travelled > moderate_correction * rule.variation();
    if (!goal.marks_fronts) {
      if ((converged || count >= 1) && stabilizer_.finds_fronts(at(state, iterate.u)))
        return false;
    } else if (const std::uint64_t fronts = stabilization().front_count;
               (!small || !iteration.mild || count == patience) &&
               restabilize(state, iterate, before, step *= fraction, count < patience, moved_far)) {
      idle -= stabilization().front_count > fronts ? 1 : 0;
      rule.restart();
      converged = false;
    }
    travelled = moved_far ? 0 : travelled;
    if (converged)
      return true;
    if (verdict == StoppingRule::Verdict::stalled && !obstacle && !has_fronts(state) &&
        linear_->is_badly_scaled() &&
        iteration.correction < moderate_correction * rule.variation()) {
      warn_of_rounding(iteration.correction, rule.variation());
      return true;
    }
  }
  return iterate.norm == 0;
}

bool Newton::find_solution(State &state, Iterate &iterate) {
  // With a power of the gradient, full steps overshoot by orders of magnitude, or turn back and
  // forth.
  const Goal goal{settings_.nonlinear_tolerance, settings_.max_newton_iterations,
                  problem_.problem().has_gradient_law()};
  if (!problem_.problem().obstacle) {
    if (!has_ramps())
      return converge(state, iterate, goal);
    const Vector guess = iterate.u;
    if (converge(state, iterate, {goal.tolerance, std::min(2 * patience, goal.iterations)}))
      return true;
    iterate.u = guess;
    stabilizer_.average(iterate.u);
    relax_ramps(state, iterate);
    return converge(state, iterate, {goal.tolerance, goal.iterations, true});
  }
  const int quick_try = problem_.problem().steady ? 3 : 12;
  if (converge(state, iterate, {goal.tolerance, std::min(quick_try, goal.iterations)}))
    return true;
  relax_obstacle(state, iterate);
  return converge(state, iterate, {goal.tolerance, 2 * goal.iterations, true});
}

/// What only the way to a solution needed must not stay in it. The steps between constant cells
/// look rough themselves, so only a solve without them can show that a solution is smooth.
void Newton::release_needless_fronts(State &state, Iterate &iterate, bool tries_plain_form) {
  constexpr int most_rounds = 4;
  const auto try_again = [&](const auto &solve) {
    const Stabilization before = stabilization();
    Iterate trial = iterate;
    stabilizer_.release_fronts();
    bool solved = false;
    try {
      solved = solve(trial);
    } catch (const SolverFailure &) {
      // The solution at hand stands.
    }
    if (solved)
      iterate = std::move(trial);
    else
      stabilizer_.restore(before);
    return solved && stabilization().front_count < before.front_count;
  };

  const auto with_fewer_fronts = [&](Iterate &trial) {
    if (treats_fronts(problem_.method()))
      stabilizer_.restore_slopes(state, trial.u);
    start(state, trial, nullptr);
    return find_solution(state, trial);
  };
  const auto without_fronts = [&](Iterate &trial) {
    stabilizer_.set_factors(at(state, trial.u));
    evaluate(state, trial);
    return converge(state, trial, {settings_.nonlinear_tolerance, 2 * patience, false, false});
  };
  const auto has_factors = [&] { return parallel::any(!stabilization().trace_factors.empty()); };
  if (problem_.problem().steady && (has_fronts(state) || has_factors()))
    for (int round = 0; round < most_rounds && try_again(with_fewer_fronts); ++round) {
    }
  if (has_fronts(state) && tries_plain_form && try_again(without_fronts) &&
      problem_.problem().steady)
    try_again(with_fewer_fronts);
}

bool Newton::is_mild_change(const State &state, const Vector &to) const {
  Vector update = to;
  update -= *state.u;
  return limiter_.limit(state, update).mild;
}

void Newton::solve(State state, Vector &u, const Hints &hints) {
  state.u = nullptr;
  state.stabilization = &stabilization();
  Iterate iterate;
  iterate.u.swap(u);
  // The caller gets a vector back whatever happens.
  const auto give_back = [&](Iterate *last) { u.swap(last->u); };
  const std::unique_ptr<Iterate, decltype(give_back)> guard(&iterate, give_back);

  iterations_ = 0;
  const bool had_fronts = has_fronts(state);
  start(state, iterate, hints.safe_guess);
  const double first_norm = iterate.norm;
  const bool linear = problem_.weak_form().traits().linear;
  bool converged = false;
  try {
    converged = linear ? solve_linear(state, iterate) : find_solution(state, iterate);
  } catch (const SolverFailure &) {
    check_coefficients(state, iterate.u, true);
    throw;
  }
  const unsigned first_iterations = iterations_;
  if (converged && !linear)
    release_needless_fronts(state, iterate, hints.doubts_fronts || !had_fronts);

  statistics_.newton_iterations += iterations_;
  if (!converged || !iterate.signs_are_right)
    check_coefficients(state, iterate.u, !converged);
  if (!converged)
    throw SolverFailure(concat("Newton's method did not converge: ", iterations_,
                               " iterations changed the residual by a factor of ",
                               iterate.norm / first_norm, "."));
  statistics_.newton_iterations_max = std::max(statistics_.newton_iterations_max, first_iterations);
  if (pin_ != nullptr)
    settle_floating(problem_, state, pinned_mean_, iterate.u);
}

} // namespace saltus
