// How far Newton's method goes along its correction.

#include <saltus/solvers/newton.h>

#include <cmath>

namespace saltus {

/// Moves the iterate along the update, and returns the fraction taken: 0 if none helps.
double Newton::search_line(const States &states, Iterate &iterate, const Fields &update,
                           bool guarded) {
  // A residual is best measured by the step it would cause (Deuflhard's natural monotonicity). Its
  // own norm is cheaper, and serves if it falls and no equation is stiff.
  const auto implied_step = [&](const Iterate &x) {
    return linear_->implied_step(x.residual, x.u, update);
  };
  std::optional<double> before;
  const auto is_better = [&](const Iterate &trial, double factor) {
    if (!guarded || !std::isfinite(trial.norm))
      return std::isfinite(trial.norm);
    if (!linear_->is_stiff() && trial.norm <= factor * iterate.norm)
      return true;
    before = before ? *before : implied_step(iterate);
    return implied_step(trial) <= factor * *before;
  };
  Iterate trial;
  for (int halvings = 0; halvings < 14; ++halvings) {
    const double fraction = std::exp2(-halvings);
    trial.u = iterate.u;
    for (std::size_t i = 0; i < update.size(); ++i)
      trial.u[i].add(fraction, update[i]);
    evaluate(states, trial);
    if (is_better(trial, 1 - 1e-4 * fraction)) {
      iterate = std::move(trial);
      return fraction;
    }
  }
  return 0;
}

/// Full steps can cycle between active sets. For a monotone problem the residual's product with the
/// step falls along it, and its zero is the least energy: this finds it by the Illinois method.
double Newton::descend(const States &states, Iterate &iterate, const Vector &step) {
  // Far from the solution of a power law, a full step covers only one over the power of the way.
  const double longest = problem().has_gradient_law() ? 4 : 1;
  const double first = iterate.residual[0] * step;
  std::array<double, 2> fractions{0, 1};
  std::array<double, 2> slopes{first, 0};
  Iterate trial;
  double fraction = 1;
  for (int count = 0, last_side = -1; count < 40; ++count) {
    trial.u = iterate.u;
    system_[0].add_correction(trial.u[0], -fraction, step);
    evaluate(states, trial);
    const double slope = trial.residual[0] * step;
    const bool falls_further = slopes[1] == 0 && slope > 0;
    if (!(first > 0) || !std::isfinite(slope) || std::abs(slope) <= 0.2 * first ||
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
      slopes[1 - side] /= 4;
    fraction = std::lerp(fractions[0], fractions[1], slopes[0] / (slopes[0] - slopes[1]));
  }
  if (!std::isfinite(trial.norm)) {
    trial.u[0] -= iterate.u[0];
    return search_line(states, iterate, trial.u, false);
  }
  iterate = std::move(trial);
  return fraction;
}

} // namespace saltus
