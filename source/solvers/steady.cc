#include <saltus/solvers/steady.h>

#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/flows.h>
#include <saltus/operators/kernels/residual.h>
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

std::vector<Stabilization> solve_directly(const DiscreteSystem &system,
                                          const SolverSettings &settings,
                                          SolverStatistics &statistics, const States &states,
                                          Fields &u) {
  Newton newton(system, settings, statistics);
  newton.solve(states, u, {});
  return newton.stabilizations();
}

/// At a constant, a diffusion in the gradient may vanish or be huge. The solution for its value at
/// a typical slope is a far better start.
void start_from_typical_slope(const DiscreteSystem &system, const SolverSettings &settings,
                              const States &states, Fields &u) {
  const DiscreteSystem frozen = system.variant([](Problem problem) {
    for (Material &material : problem.materials)
      for (VectorExpression &row : material.diffusion)
        for (Expression &entry : row)
          entry = problem.at_typical_slope(entry);
    return problem;
  });
  SolverSettings rough = settings;
  rough.linear_tolerance = rough.nonlinear_tolerance = 1e-4;
  SolverStatistics statistics;
  statistics.quiet = true;
  Fields guess = u;
  try {
    solve_directly(frozen, rough, statistics, states, guess);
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
double first_rate(const DiscreteProblem &problem, const State &state) {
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
  const double least =
      problem.problem().is_coupled()
          ? Survey(problem, state).greatest_diffusivity / std::pow(problem.space().extent(), 2)
          : 0;
  return 10 * std::max(parallel::sum(sum) / (problem.space().measure() * scale), least);
}

/// Pseudo-transient continuation (Kelley and Keyes 1998).
std::optional<std::vector<Stabilization>> continue_in_time(const DiscreteSystem &system,
                                                           const SolverSettings &settings,
                                                           SolverStatistics &statistics,
                                                           const States &states, Fields &u) {
  constexpr int most_steps = 150;
  constexpr double growth = 3;
  // Steps that have to shrink by this much are running into a blow-up.
  constexpr double hopeless = 1e5;
  // The steady problem is tried once a step changes the solution by less than this share.
  constexpr double settled = 0.01;
  // At this share of the first rate, a step that changes nothing has found the steady state.
  constexpr double vanishing_rate = 1e-6;

  SolverSettings rough = settings;
  rough.nonlinear_tolerance = std::max(settings.nonlinear_tolerance, 1e-5);
  rough.max_newton_iterations = std::min(settings.max_newton_iterations, 25);
  Newton newton(system.variant(in_time), rough, statistics);
  std::vector<double> first_rates;
  for (const State &state : system.at(states, u))
    first_rates.push_back(first_rate(system[first_rates.size()], state));
  // These are multiples of each field's first rate.
  double rate = 1;
  double least_rate = rate;
  double rate_when_tried = rate;
  for (int count = 0; count < most_steps && rate < hopeless * least_rate; ++count) {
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
      newton.solve(step, next, {.doubts_fronts = false});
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
      has_settled = has_settled && change <= settled * range.width() + 1e-12 * range.magnitude();
      is_at_rest = is_at_rest && change <= rough.nonlinear_tolerance * range.width() / 100;
    }
    if (!has_settled || rate > rate_when_tried / 20)
      continue;
    rate_when_tried = rate;
    try {
      next = u;
      std::vector<Stabilization> stabilizations =
          solve_directly(system, settings, statistics, states, next);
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

std::vector<Stabilization> solve_steady(const DiscreteSystem &system,
                                        const SolverSettings &settings,
                                        SolverStatistics &statistics, const States &states,
                                        Fields &u) {
  if (system.size() == 1 && system[0].weak_form().traits().linear)
    return solve_directly(system, settings, statistics, states, u);
  for (std::size_t i = 0; i < system.size(); ++i)
    if (system[i].problem().has_gradient_law() &&
        nodal_interval(u[i]).width() <= 1e-12 * u[i].linfty_norm()) {
      start_from_typical_slope(system, settings, states, u);
      break;
    }
  const Fields guess = u;
  try {
    return solve_directly(system, settings, statistics, states, u);
  } catch (const SolverFailure &failure) {
    if (settings.continues) {
      if (!statistics.quiet)
        log::item("Continuation", "in a fictitious time, as Newton's method failed");
      u = guess;
      if (auto stabilizations = continue_in_time(system, settings, statistics, states, u))
        return *stabilizations;
    }
    throw SolverFailure(concat(
        failure.what(), settings.continues ? " Continuation found no steady state either." : "",
        " There may be none; otherwise give an Initial value nearer to it, or set Time/End."));
  }
}

} // namespace saltus
