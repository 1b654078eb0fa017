#include <saltus/solvers/steady.h>

#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/flows.h>
#include <saltus/operators/residual.h>
#include <saltus/solvers/floating.h>
#include <saltus/solvers/newton.h>

namespace saltus {
namespace {

Vector constant(const DiscreteProblem &problem, double value) {
  Vector u(problem.space().size());
  u = value;
  return u;
}

/// Whether Newton's method can take a step from this constant.
bool is_usable(const DiscreteProblem &problem, double t, double value) {
  const Vector u = constant(problem, value);
  if (problem.problem().has_gradient_law())
    return true;
  const Survey survey(problem, {.u = &u, .t = t, .rate = 0, .previous = &u});
  return survey.greatest_entry > 0 && std::isfinite(survey.greatest_entry);
}

/// The constant at which nothing is gained or lost, on the side of zero to which the flows drive.
std::optional<double> balancing_level(const DiscreteProblem &problem, double t) {
  const FlowMeter meter(problem);
  const auto gain = [&](double value) {
    const Vector u = constant(problem, value);
    const Flows flows = meter.measure({.u = &u, .t = t, .previous = &u});
    return flows.inflow + flows.source;
  };
  const double at_zero = gain(0);
  if (at_zero == 0)
    return {};
  const double sign = at_zero < 0 ? -1 : 1;
  // Units are the user's, so the search is over the exponent.
  for (double high = -12; high <= 30; high += 2) {
    if (!(sign * gain(sign * std::pow(10, high)) < 0))
      continue;
    double low = high - 2;
    while (high - low > 0.01) {
      const double middle = (low + high) / 2;
      (sign * gain(sign * std::pow(10, middle)) < 0 ? high : low) = middle;
    }
    return sign * std::pow(10, high);
  }
  return {};
}

Stabilization solve_directly(const DiscreteProblem &problem, const SolverSettings &settings,
                             SolverStatistics &statistics, const State &state, Vector &u) {
  Newton newton(problem, settings, statistics);
  newton.solve(state, u);
  return newton.stabilization();
}

/// At a constant, a diffusion in the gradient may vanish or be huge. The solution for its value at
/// a typical slope is a far better start.
void start_from_typical_slope(const DiscreteProblem &problem, const SolverSettings &settings,
                              const State &state, Vector &u) {
  Problem frozen = problem.problem();
  for (Material &material : frozen.materials)
    for (VectorExpression &row : material.diffusion)
      for (Expression &entry : row)
        entry = frozen.at_typical_slope(entry);
  SolverSettings rough = settings;
  rough.linear_tolerance = rough.nonlinear_tolerance = 1e-4;
  SolverStatistics statistics;
  statistics.quiet = true;
  Vector guess = u;
  try {
    solve_directly(problem.variant(std::move(frozen), problem.method()), rough, statistics, state,
                   guess);
    u.swap(guess);
  } catch (const SolverFailure &) {
    // Newton's method then tries from the constant.
  }
}

/// The problem with a capacity of 1.
Problem in_time(Problem problem) {
  problem.initial_values = problem.typical_values();
  problem.steady = false;
  for (Material &material : problem.materials) {
    material.capacity = material.fixed_value ? 0 : 1;
    material.storage.reset();
  }
  return problem;
}

/// One over a step in which the residual at u changes it by a tenth of its scale.
double first_rate(const DiscreteProblem &problem, State state, const Vector &u) {
  state.u = &u;
  Vector residual;
  compute_residual(problem, state, residual);
  problem.reduce(residual);
  double sum = 0;
  for (const double entry : residual)
    sum += std::abs(entry);
  Interval values = problem.problem().typical_values();
  values.include(nodal_interval(u));
  const double scale = values.width() > 0 ? values.width() : std::max(values.magnitude(), 1.0);
  return 10 * parallel::sum(sum) / (problem.space().measure() * scale);
}

/// Pseudo-transient continuation (Kelley and Keyes 1998).
std::optional<Stabilization> continue_in_time(const DiscreteProblem &problem,
                                              const SolverSettings &settings,
                                              SolverStatistics &statistics, const State &state,
                                              Vector &u) {
  constexpr int most_steps = 150;
  constexpr double growth = 3;
  // Steps that have to shrink by this much are running into a blow-up.
  constexpr double hopeless = 1e5;
  // The steady problem is tried once a step changes the solution by less than this share.
  constexpr double settled = 0.01;
  // At this share of the first rate, a step that changes nothing has found the steady state.
  constexpr double vanishing_rate = 1e-6;

  const DiscreteProblem transient = problem.variant(in_time(problem.problem()), problem.method());
  SolverSettings rough = settings;
  rough.nonlinear_tolerance = std::max(settings.nonlinear_tolerance, 1e-5);
  rough.max_newton_iterations = std::min(settings.max_newton_iterations, 25);
  Newton newton(transient, rough, statistics);

  const double start_rate = first_rate(problem, state, u);
  double rate = start_rate;
  double least_rate = rate;
  double rate_when_tried = rate;
  for (int count = 0; count < most_steps && rate < hopeless * least_rate; ++count) {
    Vector next = u;
    Vector offset;
    offset.equ(-rate, u);
    try {
      newton.solve({.t = state.t, .rate = rate, .offset = &offset, .previous = &u}, next,
                   {.doubts_fronts = false});
    } catch (const SolverFailure &) {
      rate *= growth * growth;
      continue;
    }
    ++statistics.continuation_steps;
    u.swap(next);
    next -= u;
    least_rate = std::min(least_rate, rate /= growth);
    const Interval range = nodal_interval(u);
    const double change = next.linfty_norm();
    if (change > settled * range.width() + 1e-12 * range.magnitude() || rate > rate_when_tried / 20)
      continue;
    rate_when_tried = rate;
    try {
      next = u;
      Stabilization stabilization = solve_directly(problem, settings, statistics, state, next);
      u.swap(next);
      return stabilization;
    } catch (const SolverFailure &) {
      // It is not near enough yet, or the Jacobian is singular there, as where a soil is dry.
      if (rate < vanishing_rate * start_rate &&
          change <= rough.nonlinear_tolerance * range.width() / 100)
        return newton.stabilization();
    }
  }
  return {};
}

} // namespace

double first_guess(const DiscreteProblem &problem, double t) {
  const Interval &values = problem.problem().boundary_values;
  std::vector<double> candidates;
  if (problem.weak_form().traits().floating)
    candidates = {wanted_mean(problem, t)};
  else if (values.is_empty())
    candidates = {balancing_level(problem, t).value_or(0)};
  else
    candidates = {values.contains(0) ? 0 : values.middle(), values.middle(), values.high};
  candidates.push_back(1);
  for (const double value : candidates)
    if (is_usable(problem, t, value))
      return value;
  return candidates.front();
}

Stabilization solve_steady(const DiscreteProblem &problem, const SolverSettings &settings,
                           SolverStatistics &statistics, const State &state, Vector &u) {
  if (problem.weak_form().traits().linear)
    return solve_directly(problem, settings, statistics, state, u);
  if (problem.problem().has_gradient_law() &&
      (nodal_interval(u).width() <= 1e-12 * u.linfty_norm()))
    start_from_typical_slope(problem, settings, state, u);
  const Vector guess = u;
  try {
    return solve_directly(problem, settings, statistics, state, u);
  } catch (const SolverFailure &failure) {
    if (settings.continues) {
      if (!statistics.quiet)
        log::item("Continuation", "in a fictitious time, as Newton's method failed");
      u = guess;
      if (auto stabilization = continue_in_time(problem, settings, statistics, state, u))
        return *stabilization;
    }
    throw SolverFailure(concat(
        failure.what(), settings.continues ? " Continuation found no steady state either." : "",
        " There may be none; otherwise give an Initial value nearer to it, or set Time/End."));
  }
}

} // namespace saltus
