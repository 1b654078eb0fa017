#include <saltus/time/schemes.h>

#include <saltus/base/assertions.h>

#include <algorithm>
#include <array>

namespace saltus {
namespace {

/// BDF is not zero-stable beyond this order.
constexpr unsigned max_bdf_order = 6;
/// A step may exceed the growth limit by this factor, so that one right at the limit passes.
constexpr double growth_margin = 1.05;

/// How long before the step's end each of the newest levels lies.
std::vector<double> ages(const Step &step, std::size_t count) {
  std::vector<double> result{step.size};
  for (std::size_t j = 1; j < count; ++j)
    result.push_back(result.back() + step.past[j - 1].step);
  return result;
}

/// The weights of the values at `nodes` in their interpolant at 0.
std::vector<double> weights_at_zero(const std::vector<double> &nodes) {
  std::vector<double> weights(nodes.size(), 1.0);
  for (std::size_t j = 0; j < nodes.size(); ++j)
    for (std::size_t m = 0; m < nodes.size(); ++m)
      if (m != j)
        weights[j] *= nodes[m] / (nodes[m] - nodes[j]);
  return weights;
}

/// Whether the past has enough levels for BDF of this order, and its steps grow slowly enough.
bool suits_bdf(const Step &step, unsigned order) {
  if (order > max_bdf_order || step.past.size() < order + (step.needs_estimate ? 1 : 0))
    return false;
  double later = step.size;
  for (unsigned j = 0; j + 1 < order; later = step.past[j++].step)
    if (later > growth_margin * bdf_growth_limit(order) * step.past[j].step)
      return false;
  return true;
}

} // namespace

Vector predict(const Step &step, unsigned levels) {
  std::size_t count = std::min<std::size_t>(levels, step.past.size());
  // Extrapolating from levels much closer than the step is long would magnify their noise.
  constexpr double least_step_ratio = 0.2;
  for (std::size_t j = 0; j + 1 < count && !step.needs_estimate; ++j)
    if (step.past[j].step < least_step_ratio * step.size)
      count = j + 1;
  const std::vector<double> weights = weights_at_zero(ages(step, count));
  Vector u;
  u.equ(weights[0], step.u());
  for (std::size_t j = 1; j < count; ++j)
    u.add(weights[j], step.past[j].u);
  return u;
}

StepResult solve_stage(System &system, double t, double a, Vector z, Vector u) {
  system.solve(t, a, z, u);
  z.add(a, u);
  return {.u = std::move(u), .derivative = std::move(z)};
}

StepResult bdf_step(System &system, const Step &step, unsigned order) {
  SALTUS_ASSERT(order >= 1 && step.past.size() >= order + (step.needs_estimate ? 1 : 0));
  // The derivative at the step's end of the polynomial through the new and the past solutions.
  const std::vector<double> age = ages(step, order);
  const std::vector<double> weights = weights_at_zero(age);
  double a = 0;
  Vector z(step.u().size());
  for (unsigned j = 0; j < order; ++j) {
    a += 1 / age[j];
    z.add(-weights[j] / age[j], step.past[j].u);
  }
  Vector predicted = predict(step, order + 1);
  StepResult result = solve_stage(system, step.t + step.size, a, std::move(z), predicted);
  if (step.needs_estimate) {
    // Milne's device: the predictor's error and the step's have a known ratio.
    const double share = 1 / (1 + a * ages(step, order + 1).back());
    predicted.sadd(-share, share, result.u);
    result.error = std::move(predicted);
    result.error_order = static_cast<int>(order) + 1;
  }
  return result;
}

double bdf_growth_limit(unsigned order) {
  constexpr std::array<double, max_bdf_order> limits{3.0, 2.0, 1.5, 1.25, 1.12, 1.04};
  return limits[order - 1];
}

StepResult extrapolated_step(System &system, const Step &step, unsigned order) {
  SALTUS_ASSERT(order >= 1);
  // Richardson extrapolation to a substep of size zero.
  std::vector<double> sizes;
  for (unsigned count = 1; count <= order; ++count)
    sizes.push_back(1.0 / count);
  const std::vector<double> weights = weights_at_zero(sizes);
  // The estimate is the change that the coarsest sequence makes.
  std::vector<double> lower_order_weights = weights_at_zero({sizes.begin() + 1, sizes.end()});
  lower_order_weights.insert(lower_order_weights.begin(), 0);

  const Vector zero(step.u().size());
  StepResult result{step.u(), zero, zero, static_cast<int>(order)};
  for (unsigned count = 1; count <= order; ++count) {
    const double a = count / step.size;
    StepResult last{.u = step.u()};
    for (unsigned i = 1; i <= count; ++i) {
      Vector z;
      z.equ(-a, last.u);
      last =
          solve_stage(system, step.t + step.size * i / count, a, std::move(z), std::move(last.u));
    }
    // The weights are large, so they act on the change alone.
    last.u -= step.u();
    result.u.add(weights[count - 1], last.u);
    result.derivative->add(weights[count - 1], *last.derivative);
    result.error.add(weights[count - 1] - lower_order_weights[count - 1], last.u);
  }
  return result;
}

StepResult robust_step(System &system, const Step &step, unsigned order) {
  if (suits_bdf(step, order))
    return bdf_step(system, step, order);
  const auto ramp_order = static_cast<unsigned>(step.past.size()) - (step.needs_estimate ? 1 : 0);
  if (step.ramp && ramp_order > 0 && ramp_order < order && suits_bdf(step, ramp_order))
    return bdf_step(system, step, ramp_order);
  // One more sequence gives the estimate the order of BDF's, so that both allow similar steps.
  return extrapolated_step(system, step, order + (step.needs_estimate ? 1 : 0));
}

} // namespace saltus
