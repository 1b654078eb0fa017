// The iterations of Newton's method, and the stabilization that they call for.

#include <saltus/solvers/newton.h>

#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>

namespace saltus {
namespace {

/// A correction below this share of the variation needs no line search and makes no new front.
constexpr double small_correction = 1e-6;
/// One below this share leaves the trace factors as they are.
constexpr double moderate_correction = 0.02;

/// Cuts each update that reverses the last one to half of that. This ends cycles around a kink.
void damp_reversals(Vector &update, const Vector &last) {
  for (std::size_t i = 0; i < last.size(); ++i)
    if (update[i] * last[i] < 0)
      update[i] = std::copysign(std::min(std::abs(update[i]), std::abs(last[i]) / 2), update[i]);
}

} // namespace

/// The corrections of each field, held against its StoppingRule.
class Newton::Progress {
public:
  Progress(const Newton &newton, const States &states, const Fields &u, double tolerance)
      : linear_(*newton.linear_) {
    for (std::size_t i = 0; i < u.size(); ++i)
      fields_.push_back({{tolerance, u[i], newton.problem().steady ? nullptr : states[i].previous,
                          linear_.is_stiff()}});
  }

  const StoppingRule &rule(std::size_t field) const { return fields_[field].rule; }
  double correction(std::size_t field) const { return fields_[field].correction; }

  /// Takes Newton's step for this residual.
  void propose(const Fields &step, const Fields &residual) {
    for (std::size_t i = 0; i < fields_.size(); ++i) {
      fields_[i].correction = step[i].linfty_norm();
      fields_[i].travelled += fields_[i].correction;
      fields_[i].is_noise = linear_.is_rounding(i, residual[i]);
    }
  }

  bool is_small() const {
    return std::ranges::all_of(fields_, [](const OneField &field) {
      return field.is_noise || field.correction <= small_correction * field.rule.variation() +
                                                       100 * field.rule.target();
    });
  }

  bool exceeds_variation() const {
    return std::ranges::any_of(fields_, [](const OneField &field) {
      return !field.is_noise && field.correction > field.rule.variation();
    });
  }

  /// Of the iterate that the step has led to. `iteration` need not have a correction.
  StoppingRule::Verdict judge(StoppingRule::Iteration iteration, const Fields &u) {
    using enum StoppingRule::Verdict;
    StoppingRule::Verdict all = converged;
    for (std::size_t i = 0; i < fields_.size(); ++i) {
      OneField &field = fields_[i];
      field.rule.measure(u[i]);
      iteration.correction = field.correction;
      const StoppingRule::Verdict verdict = field.rule.judge(iteration);
      if (verdict != converged && !field.is_noise && all != go_on) {
        all = verdict;
        last_open_ = i;
      }
    }
    return all;
  }

  /// Whether a field has moved by more than a moderate correction since this last was so.
  bool has_moved_far() {
    const bool far = std::ranges::any_of(fields_, [](const OneField &field) {
      return field.travelled > moderate_correction * field.rule.variation();
    });
    for (OneField &field : fields_)
      field.travelled = far ? 0 : field.travelled;
    return far;
  }

  void restart() {
    for (OneField &field : fields_)
      field.rule.restart();
  }

  /// After a stall: warns and returns true, if the corrections are moderate at least.
  bool settles_for_rounding() const {
    const OneField &field = fields_[last_open_];
    if (field.correction >= moderate_correction * field.rule.variation())
      return false;
    warn_of_rounding(field.correction, field.rule.variation());
    return true;
  }

private:
  struct OneField {
    StoppingRule rule;
    double correction = 0, travelled = 0;
    bool is_noise = false;
  };

  const SystemSolver &linear_;
  std::vector<OneField> fields_;
  std::size_t last_open_ = 0;
};

double Newton::linear_tolerance(const Progress &progress, const Iterate &iterate,
                                bool is_first) const {
  const bool obstacle = problem().obstacle.has_value();
  const bool is_smooth = is_well_scaled_step() && !obstacle && front_count() == 0;
  double tightest = 1;
  for (std::size_t i = 0; i < fields_.size(); ++i)
    tightest = std::min(tightest, is_smooth ? fields_[i].forcing.from_experience(
                                                  iterate.norm, progress.rule(i), is_first)
                                            : Forcing::cautious(progress.rule(i), obstacle));
  return std::max(settings_.linear_tolerance, tightest < 1 ? tightest : 0);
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
    changed = ((marked || moved_far) && stabilizer.raise_factors(state)) || marked || changed;
  }
  if (changed)
    evaluate(states, iterate);
  return changed;
}

bool Newton::converge(const States &states, Iterate &iterate, const Goal &goal) {
  const bool obstacle = problem().obstacle.has_value();
  Progress progress(*this, states, iterate.u, goal.tolerance);
  Fields step, last_update, before;
  for (int count = 0, idle = 0; idle < goal.iterations && iterate.norm > 0; ++count, ++idle) {
    ++iterations_;
    linear_->linearize(system_.at(states, iterate.u), iterate.residual);
    if (fields_.size() > 1)
      iterate.norm = norm_of(iterate.residual);
    const double tolerance = linear_tolerance(progress, iterate, count == 0);
    linear_->solve(step, iterate.residual, tolerance, !goal.marks_fronts);
    progress.propose(step, iterate.residual);
    StoppingRule::Iteration iteration{0, iterate.norm, 0, tolerance, true};
    const bool small = progress.is_small();
    if (!goal.marks_fronts && progress.exceeds_variation())
      return false;

    before = iterate.u;
    double fraction = 0;
    if (goal.descends && fields_.size() == 1 && (!small || !obstacle) &&
        progress.correction(0) > progress.rule(0).target()) {
      fraction = descend(states, iterate, step[0]);
    } else {
      Fields update = update_of(step);
      const UpdateLimiter::Verdict verdict = limit(system_.at(states, iterate.u), update);
      iteration.mild = verdict.mild;
      // On the way to the right front or active set, the residual may rise.
      const bool guarded = !small && !obstacle && !verdict.limited && !has_fronts(states);
      fraction = guarded ? search_line(states, iterate, update, true) : 0;
      if (!guarded || (fraction == 0 && !verdict.mild)) {
        for (std::size_t i = 0; count >= patience && !obstacle && !system_[0].is_continuous() &&
                                i < last_update.size();
             ++i)
          damp_reversals(update[i], last_update[i]);
        fraction = search_line(states, iterate, update, false);
      }
      last_update = std::move(update);
    }
    if (fraction == 0)
      return false;
    if (statistics_.note_iterate)
      statistics_.note_iterate(iterate.u);
    stop_point();

    iteration.residual_after = iterate.norm;
    for (std::size_t i = 0; count == 0 && i < fields_.size(); ++i) {
      iteration.correction = progress.correction(i);
      fields_[i].forcing.learn(iteration);
    }
    const StoppingRule::Verdict verdict = progress.judge(iteration, iterate.u);
    bool converged = verdict == StoppingRule::Verdict::converged && (fraction == 1 || small);
    // A stiff obstacle lets go of its points by tiny corrections.
    if (converged && obstacle)
      converged = contact_points(states[0], iterate.u[0]) >= contact_points(states[0], before[0]);

    const bool moved_far = progress.has_moved_far();
    if (!goal.marks_fronts) {
      if ((converged || count >= 1) && finds_fronts(states, iterate.u))
        return false;
    } else if (const std::uint64_t fronts = front_count();
               (!small || !iteration.mild || count == patience) &&
               restabilize(states, iterate, before, step, fraction, count < patience, moved_far)) {
      idle -= front_count() > fronts ? 1 : 0;
      progress.restart();
      converged = false;
    }
    if (converged ||
        (verdict == StoppingRule::Verdict::stalled && !obstacle && !has_fronts(states) &&
         linear_->is_badly_scaled() && progress.settles_for_rounding()))
      return true;
  }
  return iterate.norm == 0;
}

/// What only the way to a solution needed must not stay in it. The steps between constant cells
/// look rough themselves, so only a solve without them can show that a solution is smooth.
void Newton::release_needless_fronts(States &states, Iterate &iterate, bool tries_plain_form) {
  constexpr int most_rounds = 4;
  const auto try_again = [&](const auto &solve) {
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
    return find_solution(states, trial);
  };
  const auto without_fronts = [&](Iterate &trial) {
    const States here = system_.at(states, trial.u);
    for (std::size_t i = 0; i < fields_.size(); ++i)
      fields_[i].stabilizer.set_factors(here[i]);
    evaluate(states, trial);
    return converge(states, trial, {settings_.nonlinear_tolerance, 2 * patience, false, false});
  };
  const auto has_factors = [&] {
    return parallel::any(std::ranges::any_of(
        states, [](const State &state) { return !state.stabilization->trace_factors.empty(); }));
  };
  if (problem().steady && (has_fronts(states) || has_factors()))
    for (int round = 0; round < most_rounds && try_again(with_fewer_fronts); ++round) {
    }
  if (has_fronts(states) && tries_plain_form && try_again(without_fronts) && problem().steady)
    try_again(with_fewer_fronts);
}

} // namespace saltus
