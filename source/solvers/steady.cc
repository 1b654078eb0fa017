#include <saltus/solvers/steady.h>

#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/kernels/residual.h>
#include <saltus/solvers/newton.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace saltus {
namespace {

/// Values that differ by less than this share of their level are equal but for rounding.
constexpr double rounding_of_level = 1e-12;

std::vector<Stabilization> solve_by_newton(const DiscreteSystem &system,
                                           const SolverSettings &settings,
                                           SolverStatistics &statistics, const States &states,
                                           Fields &u) {
  Newton newton(system, settings, statistics);
  newton.solve(states, u, {});
  return newton.stabilizations();
}

bool is_flat(const Vector &u) {
  return nodal_interval(u).width() <= rounding_of_level * u.linfty_norm();
}

/// Replaces u by a rough solution of a simpler system, and leaves it alone if there is none.
void improve_guess(const DiscreteSystem &simpler, const SolverSettings &settings,
                   const States &states, Fields &u) {
  constexpr double rough_tolerance = 1e-4;
  SolverSettings rough = settings;
  rough.linear_tolerance = rough.nonlinear_tolerance = rough_tolerance;
  SolverStatistics statistics;
  statistics.quiet = true;
  Fields guess = u;
  try {
    solve_by_newton(simpler, rough, statistics, states, guess);
    u.swap(guess);
  } catch (const SolverFailure &) {
    // Newton's method then tries from the guess as it was.
  }
}

/// At a constant, a diffusion in the gradient may vanish or be huge. The solution for its value at
/// a typical slope is a far better start.
Problem at_typical_slope(Problem problem) {
  for (Material &material : problem.materials)
    for (VectorExpression &row : material.diffusion)
      for (Expression &entry : row)
        entry = problem.at_typical_slope(entry);
  return problem;
}

/// A continuous form sets Dirichlet values at the nodes, which gives a flat guess a steep layer.
/// Where other fields use that gradient, as Joule heating does, the field is first solved for
/// alone.
void lift_boundary_values(const DiscreteSystem &system, const SolverSettings &settings,
                          const States &states, Fields &u) {
  for (std::size_t i = 0; system.size() > 1 && i < system.size(); ++i) {
    const Problem &own = system[i].problem();
    if (!system[i].is_continuous() || !own.gradient_acts_on_others ||
        !own.has_dirichlet_boundary() || own.has_gradient_law() || !is_flat(u[i]))
      continue;
    system.set_values(u);
    Fields alone{u[i]};
    improve_guess(system[i], settings, {states[i]}, alone);
    u[i].swap(alone[0]);
  }
}

/// The steady problem as one in a fictitious time, with a capacity of 1.
Problem with_unit_capacity(Problem problem) {
  problem.initial_values = problem.typical_values();
  problem.steady = false;
  for (Material &material : problem.materials) {
    material.capacity = material.fixed_value ? 0 : 1;
    material.storage.reset();
  }
  return problem;
}

/// One over the first step in the fictitious time, in which the residual at u changes u by a tenth
/// of its scale.
double first_rate(const DiscreteProblem &problem, const State &state) {
  constexpr double steps_per_scale = 10;
  Vector residual;
  compute_residual(problem, state, residual);
  problem.reduce(residual);
  double sum = 0;
  for (const double entry : residual)
    sum += std::abs(entry);
  Interval values = problem.problem().typical_values();
  values.include(nodal_interval(*state.u));
  const double scale = values.width() > 0 ? values.width() : std::max(values.magnitude(), 1.0);
  // A field that is at rest for now needs a time too: that of its diffusion.
  const double least = problem.problem().is_coupled()
                           ? CoefficientRanges(problem, state).greatest_diffusivity /
                                 std::pow(problem.space().extent(), 2)
                           : 0;
  return steps_per_scale *
         std::max(parallel::sum(sum) / (problem.space().measure() * scale), least);
}

/// Pseudo-transient continuation (Kelley and Keyes 1998): backward Euler steps that grow, until
/// Newton's method solves the steady problem from there. Returns nothing if it never does.
std::optional<std::vector<Stabilization>> continue_in_pseudo_time(const DiscreteSystem &system,
                                                                  const SolverSettings &settings,
                                                                  SolverStatistics &statistics,
                                                                  const States &states, Fields &u) {
  constexpr int most_steps = 150;
  // A step grows by this after a success, and shrinks by its square after a failure.
  constexpr double growth = 3;
  // Steps that have to shrink by this much are running into a blow-up.
  constexpr double blow_up_factor = 1e5;
  // The steady problem is tried once a step changes the solution by less than this share.
  constexpr double settled = 0.01;
  // At this share of the first rate, a step that changes nothing has found the steady state.
  constexpr double vanishing_rate = 1e-6;
  // A step changes nothing if the change is this many times below the tolerance.
  constexpr double rest_margin = 100;
  // A steady solve that fails is costly, so the next waits until steps have grown by this.
  constexpr double growth_between_tries = 20;
  // The way need not be accurate, and a step that takes long is better shortened.
  constexpr double step_tolerance = 1e-5;
  constexpr int step_iterations = 25;

  SolverSettings rough = settings;
  rough.nonlinear_tolerance = std::max(settings.nonlinear_tolerance, step_tolerance);
  rough.max_newton_iterations = std::min(settings.max_newton_iterations, step_iterations);
  Newton newton(system.variant(with_unit_capacity), rough, statistics);
  std::vector<double> first_rates;
  for (const State &state : system.at(states, u))
    first_rates.push_back(first_rate(system[first_rates.size()], state));
  // These are multiples of each field's first rate.
  double rate = 1;
  double least_rate = rate;
  double rate_when_tried = rate;
  for (int count = 0; count < most_steps && rate < blow_up_factor * least_rate; ++count) {
    Fields next = u;
    Fields offsets(u.size());
    States step;
    for (std::size_t i = 0; i < u.size(); ++i) {
      offsets[i].equ(-rate * first_rates[i], u[i]);
      step.push_back({.t = states[i].t,
                      .rate = rate * first_rates[i],
                      .offset = &offsets[i],
                      .previous = &u[i]});
    }
    try {
      newton.solve(step, next, {.retries_without_fronts = false});
    } catch (const SolverFailure &) {
      rate *= growth * growth;
      continue;
    }
    ++statistics.continuation_steps;
    u.swap(next);
    least_rate = std::min(least_rate, rate /= growth);
    bool has_settled = true;
    bool is_at_rest = true;
    for (std::size_t i = 0; i < u.size(); ++i) {
      const Interval range = nodal_interval(u[i]);
      const double change = (next[i] -= u[i]).linfty_norm();
      has_settled =
          has_settled && change <= settled * range.width() + rounding_of_level * range.magnitude();
      is_at_rest = is_at_rest && change <= rough.nonlinear_tolerance * range.width() / rest_margin;
    }
    if (!has_settled || rate > rate_when_tried / growth_between_tries)
      continue;
    rate_when_tried = rate;
    try {
      next = u;
      std::vector<Stabilization> stabilizations =
          solve_by_newton(system, settings, statistics, states, next);
      u.swap(next);
      return stabilizations;
    } catch (const SolverFailure &) {
      // It is not near enough yet, or the Jacobian is singular there, as where a soil is dry.
      if (rate < vanishing_rate && is_at_rest) {
        system.set_values(u);
        return newton.stabilizations();
      }
    }
  }
  return {};
}

} // namespace

std::vector<Stabilization> solve_steady(const DiscreteSystem &system,
                                        const SolverSettings &settings,
                                        SolverStatistics &statistics, const States &states,
                                        Fields &u) {
  if (system.size() == 1 && system[0].weak_form().traits().linear)
    return solve_by_newton(system, settings, statistics, states, u);
  for (std::size_t i = 0; i < system.size(); ++i)
    if (system[i].problem().has_gradient_law() && is_flat(u[i])) {
      improve_guess(system.variant(at_typical_slope), settings, states, u);
      break;
    }
  lift_boundary_values(system, settings, states, u);
  const Fields guess = u;
  try {
    return solve_by_newton(system, settings, statistics, states, u);
  } catch (const SolverFailure &failure) {
    if (settings.uses_continuation) {
      if (!statistics.quiet)
        log::item("Continuation", "in a fictitious time, as Newton's method failed");
      u = guess;
      if (auto stabilizations = continue_in_pseudo_time(system, settings, statistics, states, u))
        return *stabilizations;
    }
    throw SolverFailure(concat(
        failure.what(),
        settings.uses_continuation ? " Continuation found no steady state either." : "",
        " There may be none; otherwise give an Initial value nearer to it, or set Time/End."));
  }
}

} // namespace saltus
