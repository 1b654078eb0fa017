#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/operators/coefficient_checks.h>
#include <saltus/operators/residual.h>
#include <saltus/solvers/floating.h>
#include <saltus/solvers/newton.h>
#include <saltus/solvers/penalty_check.h>

#include <cmath>

namespace saltus {
namespace {

/// A step this small, relative to the solution, that gains nothing has met rounding.
constexpr double rounding_step = 1e-8;
/// Newton's method seldom gains more in one step, so solving further would be wasted.
constexpr double forcing = 3e-6;

State at(State state, const Vector &u) {
  state.u = &u;
  return state;
}

} // namespace

void Newton::evaluate(State state, Iterate &iterate, bool at_zero) {
  const Timed timed("residuals");
  state.u = at_zero ? nullptr : &iterate.u;
  iterate.signs_are_right = !parallel::any(!compute_residual(problem_, state, iterate.residual));
  problem_.reduce(iterate.residual);
  if (pin_ != nullptr)
    add_pin(problem_, *pin_, iterate.u, iterate.residual);
  iterate.norm = iterate.residual.l2_norm();
}

void Newton::check_coefficients(State state, const Vector &u, bool failed) const {
  if (warned_of_sign_ && !failed)
    return;
  const auto fault = find_coefficient_fault(problem_, at(state, u));
  if (!fault)
    return;
  if (!fault->depends_on_solution)
    throw InputError(fault->message);
  if (!fault->slight || failed)
    throw SolverFailure(fault->message);
  log::warning(fault->message);
  warned_of_sign_ = true;
}

void Newton::start(const State &state, Iterate &iterate) {
  problem_.impose_constraints(iterate.u, state);
  const bool at_zero = iterate.u.linfty_norm() == 0;
  evaluate(state, iterate, at_zero);
  if (!std::isfinite(iterate.norm)) {
    check_coefficients(state, iterate.u, true);
    throw SolverFailure(concat("The residual is not finite at the first guess. ",
                               problem_.problem().steady
                                   ? "Give an Initial value for which all terms are."
                                   : "The solution may blow up."));
  }
  if (!iterate.signs_are_right)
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
    evaluate(state, iterate, at_zero);
  }
}

/// Moves the iterate against the step, and returns the fraction taken: 0 if none helps.
double Newton::search_line(const State &state, Iterate &iterate, const Vector &step, bool guarded) {
  // A stiff residual is measured by the step it would cause (Deuflhard's natural monotonicity).
  const auto merit = [&](const Iterate &x) {
    if (!linear_->is_stiff() || !std::isfinite(x.norm))
      return x.norm;
    Vector implied(x.residual.size());
    linear_->precondition(implied, x.residual);
    return implied.l2_norm();
  };
  const double before = guarded ? merit(iterate) : std::numeric_limits<double>::max();
  Iterate trial;
  for (int halvings = 0; halvings < 14; ++halvings) {
    const double fraction = std::exp2(-halvings);
    trial.u = iterate.u;
    problem_.add_correction(trial.u, -fraction, step);
    evaluate(state, trial);
    if ((guarded ? merit(trial) : trial.norm) <= (1 - 1e-4 * fraction) * before) {
      iterate = std::move(trial);
      return fraction;
    }
  }
  return 0;
}

/// Full steps can cycle between active sets. For a monotone problem the residual's product with the
/// step falls along it, and its zero is the least energy: this finds it by the Illinois method.
double Newton::descend(const State &state, Iterate &iterate, const Vector &step) {
  const double first = iterate.residual * step;
  std::array<double, 2> fractions{0, 1};
  std::array<double, 2> slopes{first, 0};
  Iterate trial;
  double fraction = 1;
  for (int count = 0, last_side = -1; count < 40; ++count) {
    trial.u = iterate.u;
    problem_.add_correction(trial.u, -fraction, step);
    evaluate(state, trial);
    const double slope = trial.residual * step;
    if (!(first > 0) || !std::isfinite(slope) || std::abs(slope) <= 0.2 * first ||
        (count == 0 && slope > 0))
      break;
    const int side = slope > 0 ? 0 : 1;
    fractions[side] = fraction;
    slopes[side] = slope;
    if (std::exchange(last_side, side) == side)
      slopes[1 - side] /= 4;
    fraction = std::lerp(fractions[0], fractions[1], slopes[0] / (slopes[0] - slopes[1]));
  }
  if (!std::isfinite(trial.norm))
    return search_line(state, iterate, step, false);
  iterate = std::move(trial);
  return fraction;
}

bool Newton::converge(State &state, Iterate &iterate, const Goal &goal) {
  const bool linear = problem_.weak_form().traits().linear;
  const bool obstacle = problem_.problem().obstacle.has_value();
  const double target = goal.tolerance * iterate.norm;
  double previous_size = std::numeric_limits<double>::infinity();
  Vector step;
  for (int count = 0; count < goal.iterations && iterate.norm > 0; ++count) {
    ++iterations_;
    if (goal.watches_fronts && !state.incomplete && fronts_.finds_front(at(state, iterate.u))) {
      state.incomplete = true;
      evaluate(state, iterate);
    }
    linear_->linearize(at(state, iterate.u));
    const double needed =
        linear ? 0 : std::min(std::max(obstacle ? 0 : forcing, 0.3 * target / iterate.norm), 1e-2);
    linear_->solve(step, iterate.residual, std::max(settings_.linear_tolerance, needed));
    if (linear && !linear_->is_stiff()) {
      problem_.add_correction(iterate.u, -1, step);
      return true;
    }

    const double before = iterate.norm;
    const double length = step.linfty_norm();
    // On the way to the right active set, the residual may rise.
    const bool guarded = !linear && !obstacle && length > rounding_step * iterate.u.linfty_norm();
    const bool descends = goal.descends && length > rounding_step * iterate.u.linfty_norm();
    const double fraction =
        descends ? descend(state, iterate, step) : search_line(state, iterate, step, guarded);
    if (fraction == 0)
      return false;
    const double size =
        length / std::max(iterate.u.linfty_norm(), std::numeric_limits<double>::min());
    const double contraction =
        linear_->is_stiff() ? (count > 0 ? size / previous_size : 1) : iterate.norm / before;
    const double error = size * std::min(contraction, 1.0);
    const bool reduced = linear_->is_stiff()
                             ? error <= goal.tolerance
                             : iterate.norm <= target && error <= 100 * goal.tolerance;
    if (fraction == 1 && (reduced || error < 1e-14 || (size < rounding_step && contraction > 0.5)))
      return true;
    previous_size = size;
  }
  return iterate.norm == 0;
}

/// With a small epsilon the contact set moves by one layer of points a step. A large one finds it
/// roughly in a few steps, so epsilon is lowered in stages.
void Newton::relax_obstacle(State &state, Iterate &iterate) {
  const Survey &survey = linear_->survey();
  state.relaxation = 0.01 * survey.resolution * survey.resolution;
  while (state.relaxation > std::max(3 * survey.least_epsilon, 1e-12)) {
    evaluate(state, iterate);
    converge(state, iterate, {.tolerance = 1e-3, .iterations = 12, .descends = true});
    state.relaxation /= 10;
  }
  state.relaxation = 0;
  evaluate(state, iterate);
}

void Newton::solve(State state, Vector &u) {
  state.u = nullptr;
  Iterate iterate;
  iterate.u.swap(u);
  // The caller gets a vector back whatever happens.
  const auto give_back = [&](Iterate *last) { u.swap(last->u); };
  const std::unique_ptr<Iterate, decltype(give_back)> guard(&iterate, give_back);

  iterations_ = 0;
  start(state, iterate);
  const bool obstacle = problem_.problem().obstacle.has_value();
  const Goal goal{settings_.nonlinear_tolerance, settings_.max_newton_iterations};
  const double first_norm = iterate.norm;
  bool converged = false;
  try {
    const int quick_try = problem_.problem().steady ? 3 : 12;
    converged = converge(
        state, iterate,
        {goal.tolerance, obstacle ? std::min(quick_try, goal.iterations) : goal.iterations});
    if (obstacle && !converged) {
      relax_obstacle(state, iterate);
      converged = converge(state, iterate, {goal.tolerance, 2 * goal.iterations, true});
    }
    // A front that only the way to a steady solution had does not change the form.
    if (converged && problem_.problem().steady && state.incomplete &&
        !fronts_.finds_front(at(state, iterate.u))) {
      state.incomplete = false;
      evaluate(state, iterate);
      converged = converge(state, iterate, {goal.tolerance, goal.iterations, obstacle, false});
    }
  } catch (const SolverFailure &) {
    check_coefficients(state, iterate.u, true);
    throw;
  }
  statistics_.newton_iterations += iterations_;
  if (!converged || !iterate.signs_are_right)
    check_coefficients(state, iterate.u, !converged);
  if (!converged)
    throw SolverFailure(
        concat("Newton's method did not converge: ", iterations_,
               " iterations changed the residual by a factor of ", iterate.norm / first_norm, ".",
               problem_.problem().steady
                   ? " Give an Initial value nearer the solution, or step in time towards it."
                   : ""));
  statistics_.newton_iterations_max = std::max(statistics_.newton_iterations_max, iterations_);
  if (pin_ != nullptr)
    settle_floating(problem_, state, iterate.u);
}

} // namespace saltus
