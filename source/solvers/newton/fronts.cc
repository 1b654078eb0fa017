// The front cells and trace factors that Newton's iterates call for.

#include <saltus/solvers/newton.h>

#include <saltus/base/parallel.h>

#include <algorithm>

namespace saltus {

std::vector<Stabilization> Newton::stabilizations() const {
  std::vector<Stabilization> all;
  for (const Field &field : fields_)
    all.push_back(field.stabilizer.current());
  return all;
}

std::uint64_t Newton::front_count() const {
  std::uint64_t count = 0;
  for (const Field &field : fields_)
    count += field.stabilizer.current().front_count;
  return count;
}

void Newton::stabilize_first_guess(const States &states, Fields &guess, const Fields *safe_guess) {
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    Field &field = fields_[i];
    Vector &u = guess[i];
    State state = states[i];
    state.u = safe_guess != nullptr ? &(*safe_guess)[i] : nullptr;
    field.stabilizer.release_fronts();
    // A guess that is extrapolated from the safe one must not leap over a pole, any more than an
    // update.
    if (state.u != nullptr && field.limiter.applies()) {
      Vector update = u;
      update -= *state.u;
      if (field.limiter.limit(state, update).limited) {
        u = *state.u;
        u += update;
      }
    }
    field.problem.impose_constraints(u, state);
    if (field.stabilizer.add_fronts(state, u, true) && state.u != nullptr) {
      u = *state.u;
      field.stabilizer.release_fronts();
      field.stabilizer.restore_slopes(state, u);
      field.stabilizer.add_fronts(state, u, true);
    }
  }
}

bool Newton::finds_fronts(const States &states, const Fields &u) const {
  const States here = system_.at(states, u);
  for (std::size_t i = 0; i < fields_.size(); ++i)
    if (fields_[i].stabilizer.finds_fronts(here[i]))
      return true;
  return false;
}

bool Newton::restabilize(const States &states, Iterate &iterate, const Fields &before,
                         const Fields &step, double fraction, bool trusts_smooth, bool moved_far) {
  bool changed = false;
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    Stabilizer &stabilizer = fields_[i].stabilizer;
    Vector &u = iterate.u[i];
    State state = states[i];
    state.u = &u;
    const bool marked = stabilizer.add_fronts(state, u, trusts_smooth);
    if (marked) {
      // In a new front cell only the mean of the step is to be trusted: that is what flowed in.
      Vector update;
      update.equ(-fraction, step[i]);
      stabilizer.average(update);
      u = before[i];
      stabilizer.average(u);
      fields_[i].limiter.limit(state, update);
      u += update;
    }
    const bool raised = (marked || moved_far) && stabilizer.raise_factors(state);
    changed = changed || marked || raised;
  }
  if (changed)
    evaluate(states, iterate);
  return changed;
}

/// What only the way to a solution needed must not stay in it. The steps between constant cells
/// look rough themselves, so only a solve without them can show that a solution is smooth.
void Newton::release_needless_fronts(States &states, Iterate &iterate, bool tries_plain_form) {
  // Each round costs a whole solve.
  constexpr int most_rounds = 4;
  // Releases all front cells and runs `solve`, whose solution is kept if it finds one. Returns
  // whether that has fewer front cells.
  const auto removes_fronts_by = [&](const auto &solve) {
    const std::vector<Stabilization> before = stabilizations();
    const std::uint64_t fronts = front_count();
    Iterate trial = iterate;
    for (Field &field : fields_)
      field.stabilizer.release_fronts();
    bool solved = false;
    try {
      solved = solve(trial);
    } catch (const SolverFailure &) {
      // The solution at hand stands.
    }
    if (solved)
      iterate = std::move(trial);
    for (std::size_t i = 0; !solved && i < fields_.size(); ++i)
      fields_[i].stabilizer.restore(before[i]);
    return solved && front_count() < fronts;
  };
  const auto with_fewer_fronts = [&](Iterate &trial) {
    for (std::size_t i = 0; i < fields_.size(); ++i)
      if (treats_fronts(system_[i].method()))
        fields_[i].stabilizer.restore_slopes(states[i], trial.u[i]);
    start(states, trial, nullptr);
    return solve_nonlinear(states, trial);
  };
  const auto without_fronts = [&](Iterate &trial) {
    const States here = system_.at(states, trial.u);
    for (std::size_t i = 0; i < fields_.size(); ++i)
      fields_[i].stabilizer.set_factors(here[i]);
    evaluate(states, trial);
    return converge(states, trial,
                    {.tolerance = settings_.nonlinear_tolerance,
                     .max_iterations = trial_iterations,
                     .marks_fronts = false});
  };
  const auto has_factors = [&] {
    return parallel::any(std::ranges::any_of(
        states, [](const State &state) { return !state.stabilization->trace_factors.empty(); }));
  };
  if (problem().steady && (has_fronts(states) || has_factors()))
    for (int round = 0; round < most_rounds && removes_fronts_by(with_fewer_fronts); ++round) {
    }
  if (has_fronts(states) && tries_plain_form && removes_fronts_by(without_fronts) &&
      problem().steady)
    removes_fronts_by(with_fewer_fronts);
}

} // namespace saltus
