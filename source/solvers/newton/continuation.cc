// Continuation in State::relaxation: stiff switches, of an obstacle or of a source, are solved for
// as soft ones first.

#include <saltus/solvers/newton.h>

#include <saltus/base/parallel.h>

#include <algorithm>

namespace saltus {

bool Newton::solve_nonlinear(States &states, Iterate &iterate) {
  const double tolerance = settings_.nonlinear_tolerance;
  const int most = settings_.max_newton_iterations;
  if (problem().obstacle) {
    // A time step starts near its contact set, so it gets longer before continuation takes over.
    constexpr int steady_trial = 3, transient_trial = 12;
    if (converge(states, iterate,
                 {tolerance, std::min(problem().steady ? steady_trial : transient_trial, most)}))
      return true;
    continue_in_epsilon(states, iterate);
    return converge(states, iterate,
                    {.tolerance = tolerance, .max_iterations = 2 * most, .minimizes_energy = true});
  }
  if (has_ramps()) {
    const Fields guess = iterate.u;
    if (converge(states, iterate, {tolerance, std::min(trial_iterations, most)}))
      return true;
    iterate.u = guess;
    for (std::size_t i = 0; i < fields_.size(); ++i)
      fields_[i].stabilizer.average(iterate.u[i]);
    continue_in_ramp_width(states, iterate);
    return converge(states, iterate,
                    {.tolerance = tolerance, .max_iterations = most, .minimizes_energy = true});
  }
  // With a power of the gradient, full steps overshoot by orders of magnitude, or turn back and
  // forth.
  return converge(states, iterate,
                  {.tolerance = tolerance,
                   .max_iterations = most,
                   .minimizes_energy = problem().has_gradient_law()});
}

bool Newton::has_ramps() const {
  for (const Field &field : fields_)
    for (const auto &[datum, place] : field.problem.problem().data())
      if (datum.depends_on(Variable::relaxation))
        return true;
  return false;
}

void Newton::continue_in_ramp_width(States &states, Iterate &iterate) {
  // Each width only gives the next a start, so its solve is rough, and may fail.
  constexpr Attempt rough{.tolerance = 1e-6, .max_iterations = 20, .minimizes_energy = true};
  // The ramps narrow by this factor, until they are within the other of their true width.
  constexpr double narrowing = 4, near_true_width = 2;
  // At first a ramp is about as wide as the solution's range.
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    Interval values = nodal_interval(iterate.u[i]);
    values.include(system_[i].problem().typical_values());
    states[i].relaxation = (values.width() > 0 ? values.width() : values.magnitude()) /
                           system_[i].problem().ramp_width();
  }
  while (std::ranges::max(states, {}, &State::relaxation).relaxation > near_true_width) {
    evaluate(states, iterate);
    converge(states, iterate, rough);
    for (State &state : states)
      state.relaxation /= narrowing;
  }
  for (State &state : states)
    state.relaxation = 0;
  evaluate(states, iterate);
}

/// With a small epsilon the contact set moves by one layer of points a step. A large one finds it
/// roughly in a few steps, so epsilon is lowered in stages.
void Newton::continue_in_epsilon(States &states, Iterate &iterate) {
  // Each epsilon only gives the next a start, so its solve is rough, and may fail.
  constexpr Attempt rough{.tolerance = 1e-3, .max_iterations = 12, .minimizes_energy = true};
  // The automatic epsilon goes with the square of the mesh size. The first is this share of what
  // it would be for one cell as large as the domain.
  constexpr double first_share = 0.01;
  // Epsilon falls by this factor, until it is within the other of the true one.
  constexpr double reduction = 10, near_true_epsilon = 3;
  // This bounds the number of solves, however small the true epsilon is.
  constexpr double least_relaxation = 1e-12;
  State &state = states[0];
  const CoefficientRanges &ranges = linear_->field(0).coefficient_ranges();
  state.relaxation = first_share * ranges.scale_ratio * ranges.scale_ratio;
  while (state.relaxation > std::max(near_true_epsilon * ranges.least_epsilon, least_relaxation)) {
    evaluate(states, iterate);
    converge(states, iterate, rough);
    state.relaxation /= reduction;
  }
  state.relaxation = 0;
  evaluate(states, iterate);
}

double Newton::contact_points(State state, const Vector &u) const {
  state.u = &u;
  const Formulas touches({less(Variable::u, *problem().obstacle)});
  Evaluator values(system_[0], state);
  double count = 0;
  for (const CellBatch &batch : system_[0].space().cell_batches()) {
    values.run(touches, batch, system_[0].storage_rule(batch));
    for (unsigned q = 0; q < values.size(); ++q)
      count += lane_sum(values[0][q], batch.count);
  }
  return parallel::sum(count);
}

} // namespace saltus
