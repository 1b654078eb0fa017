#include <saltus/solvers/steady.h>

#include <saltus/operators/checks/coefficient_ranges.h>
#include <saltus/operators/flows.h>
#include <saltus/solvers/floating.h>

#include <cmath>
#include <optional>
#include <vector>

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
  const CoefficientRanges ranges(problem, {.u = &u, .t = t, .rate = 0, .previous = &u});
  return ranges.greatest_entry > 0 && std::isfinite(ranges.greatest_entry);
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
  // Units are the user's, so the search is over the decimal exponent: in strides to a change of
  // sign, and then by bisection to about 2% of the level.
  constexpr double least_exponent = -12, greatest_exponent = 30, stride = 2, accuracy = 0.01;
  for (double high = least_exponent; high <= greatest_exponent; high += stride) {
    if (!(sign * gain(sign * std::pow(10, high)) < 0))
      continue;
    double low = high - stride;
    while (high - low > accuracy) {
      const double middle = (low + high) / 2;
      (sign * gain(sign * std::pow(10, middle)) < 0 ? high : low) = middle;
    }
    return sign * std::pow(10, high);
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

} // namespace saltus
