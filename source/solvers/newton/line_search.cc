// How far Newton's method goes along its correction.

#include <saltus/solvers/newton.h>

#include <saltus/base/assertions.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

namespace saltus {
namespace {

/// Cuts each update that reverses the last one to half of that. This ends cycles around a kink.
void damp_reversals(Vector &update, const Vector &last) {
  SALTUS_ASSERT_SIZE(last.size(), update.size());
  for (std::size_t i = 0; i < last.size(); ++i)
    if (update[i] * last[i] < 0)
      update[i] = std::copysign(std::min(std::abs(update[i]), std::abs(last[i]) / 2), update[i]);
}

} // namespace

Fields Newton::update_of(const Fields &step) const {
  Fields update;
  for (std::size_t i = 0; i < fields_.size(); ++i)
    system_[i].add_correction(update.emplace_back(system_.space().size()), -1, step[i]);
  return update;
}

UpdateLimiter::Effect Newton::limit(const States &states, Fields &update) const {
  UpdateLimiter::Effect all;
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const UpdateLimiter::Effect verdict = fields_[i].limiter.limit(states[i], update[i]);
    all = {all.limited || verdict.limited, all.mild && verdict.mild};
  }
  return all;
}

bool Newton::is_nearly_linear_change(const States &states, const Fields &to) const {
  Fields update = to;
  for (std::size_t i = 0; i < update.size(); ++i)
    update[i] -= *states[i].u;
  return limit(states, update).mild;
}

Newton::StepTaken Newton::take_limited_step(const States &states, Iterate &iterate,
                                            const Fields &step, bool is_small, bool damps,
                                            Fields &last_update) {
  Fields update = update_of(step);
  const UpdateLimiter::Effect verdict = limit(system_.at(states, iterate.u), update);
  // On the way to the right front or active set, the residual may rise.
  const bool must_decrease =
      !is_small && !problem().obstacle && !verdict.limited && !has_fronts(states);
  double fraction = must_decrease ? backtrack(states, iterate, update, true) : 0;
  // Where a law is steep, the step is taken even if no fraction of it lowers the residual.
  if (!must_decrease || (fraction == 0 && !verdict.mild)) {
    for (std::size_t i = 0; damps && i < last_update.size(); ++i)
      damp_reversals(update[i], last_update[i]);
    fraction = backtrack(states, iterate, update, false);
  }
  last_update = std::move(update);
  return {fraction, verdict.mild};
}

double Newton::backtrack(const States &states, Iterate &iterate, const Fields &update,
                         bool must_decrease) {
  // The shortest trial is 2^-13 of the update, about 1e-4.
  constexpr int most_trials = 14;
  // Armijo's condition: the share of the decrease, as the linearization promises it, that must
  // occur.
  constexpr double sufficient_decrease = 1e-4;
  // A residual is best measured by the step it would cause (Deuflhard's natural monotonicity). Its
  // own norm is cheaper, and serves if it falls and no equation is stiff.
  const auto simplified_correction = [&](const Iterate &x) {
    return linear_->simplified_correction(x.residual, x.u, update);
  };
  std::optional<double> before;
  const auto is_better = [&](const Iterate &trial, double factor) {
    if (!must_decrease || !std::isfinite(trial.residual_norm))
      return std::isfinite(trial.residual_norm);
    if (!linear_->is_stiff() && trial.residual_norm <= factor * iterate.residual_norm)
      return true;
    before = before ? *before : simplified_correction(iterate);
    return simplified_correction(trial) <= factor * *before;
  };
  Iterate trial;
  for (int halvings = 0; halvings < most_trials; ++halvings) {
    const double fraction = std::exp2(-halvings);
    trial.u = iterate.u;
    for (std::size_t i = 0; i < update.size(); ++i)
      trial.u[i].add(fraction, update[i]);
    evaluate(states, trial);
    if (is_better(trial, 1 - sufficient_decrease * fraction)) {
      iterate = std::move(trial);
      return fraction;
    }
  }
  return 0;
}

/// Full steps can cycle between active sets. For a monotone problem the residual's product with the
/// step falls along it, and its zero is the least energy: this finds it by the Illinois method.
double Newton::minimize_energy(const States &states, Iterate &iterate, const Vector &step) {
  SALTUS_ASSERT_SIZE(fields_.size(), 1);
  // Far from the solution of a power law, a full step covers only one over the power of the way.
  constexpr double longest_for_gradient_law = 4;
  // The search ends once the slope of the energy is this share of the first, as each trial costs a
  // residual.
  constexpr double slope_reduction = 0.2;
  constexpr int most_trials = 40;
  // An end that is kept twice in a row has its slope divided by this. The textbook's 2 moves it
  // more slowly.
  constexpr double illinois_divisor = 4;
  const double longest = problem().has_gradient_law() ? longest_for_gradient_law : 1;
  const double first = iterate.residual[0] * step;
  // The bracket of the zero. The slope at its far end is 0 until a trial has passed the zero.
  std::array<double, 2> fractions{0, 1};
  std::array<double, 2> slopes{first, 0};
  Iterate trial;
  double fraction = 1;
  for (int count = 0, last_side = -1; count < most_trials; ++count) {
    trial.u = iterate.u;
    system_[0].add_correction(trial.u[0], -fraction, step);
    evaluate(states, trial);
    const double slope = trial.residual[0] * step;
    const bool falls_further = slopes[1] == 0 && slope > 0;
    if (!(first > 0) || !std::isfinite(slope) || std::abs(slope) <= slope_reduction * first ||
        (falls_further && fraction >= longest))
      break;
    if (falls_further) {
      fractions[0] = std::exchange(fraction, 2 * fraction);
      slopes[0] = slope;
      continue;
    }
    const int side = slope > 0 ? 0 : 1;
    fractions[side] = fraction;
    slopes[side] = slope;
    if (std::exchange(last_side, side) == side)
      slopes[1 - side] /= illinois_divisor;
    fraction = std::lerp(fractions[0], fractions[1], slopes[0] / (slopes[0] - slopes[1]));
  }
  if (!std::isfinite(trial.residual_norm)) {
    trial.u[0] -= iterate.u[0];
    return backtrack(states, iterate, trial.u, false);
  }
  iterate = std::move(trial);
  return fraction;
}

} // namespace saltus
