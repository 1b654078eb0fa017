#include <saltus/stabilization/bounds.h>

#include "cells.h"

#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/storage.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace saltus {
namespace {

/// An amount is kept to this share of itself, which is about rounding.
constexpr double relative_accuracy = 1e-15;
/// A steep law magnifies the rounding of u, so only this multiple of the accuracy may be a loss.
constexpr double steep_law_margin = 1e6;

/// Finds the zero of a rising function by regula falsi, in the Illinois variant. The caller
/// evaluates the function, so that the searches of a batch's cells can advance together.
class IllinoisSearch {
public:
  /// Starts at 0, which lies between the ends. Values within `accuracy` count as zero.
  IllinoisSearch(const Interval &ends = {0, 0}, double accuracy = 0)
      : ends_{ends.low, ends.high}, accuracy_(accuracy) {}

  double trial() const { return trial_; }

  /// Takes the value at trial(). Returns whether that is the answer: a zero, or the end that is
  /// nearest to one.
  bool accepts(double value) {
    const int side = value < 0 ? 0 : 1;
    if (!(std::abs(value) > accuracy_) || trial_ == ends_[1 - side] || ++rounds_ > most_rounds)
      return true;
    ends_[side] = trial_;
    values_[side] = value;
    if (std::exchange(last_side_, side) == side)
      values_[1 - side] /= 2;
    trial_ = values_[1 - side] == 0
                 ? ends_[1 - side]
                 : std::lerp(ends_[0], ends_[1], values_[0] / (values_[0] - values_[1]));
    return false;
  }

private:
  static constexpr int most_rounds = 80;
  std::array<double, 2> ends_;
  /// The function at `ends_`, or zero where it is not known yet.
  std::array<double, 2> values_{};
  double accuracy_;
  double trial_ = 0;
  int last_side_ = -1, rounds_ = 0;
};

/// The work of one call of keep_bounds().
class BoundsLimiter {
public:
  BoundsLimiter(const DiscreteProblem &problem, double t, Vector &u)
      : problem_(problem), space_(problem.space()), bounds_(problem.problem().bounds), u_(u),
        original_(u), state_{.u = &u, .t = t}, stored_([&problem](int material) {
          return std::vector{stored_quantity(problem.problem(), material)};
        }),
        targets_(cell_integrals(problem, state_, stored_)) {}

  BoundsRepair run() {
    Evaluator values(problem_, state_);
    for (const CellBatch &batch : space_.cell_batches())
      repair_cells(batch, values);
    result_.cells = parallel::sum(result_.cells);
    result_.moved = parallel::sum(result_.moved);

    double magnitude = 0;
    for (const double target : targets_)
      magnitude += std::abs(target);
    accuracy_ = relative_accuracy * parallel::sum(magnitude);
    const double low = bounds_.low;
    const double high = bounds_.high;
    double excess = redistribute([&](double u) {
      return !std::isfinite(high)  ? u - low
             : !std::isfinite(low) ? high - u
                                   : (u - low) * (high - u) / (high - low);
    });
    // Nodes at the other bound take part only if they must.
    if (const double bound = excess > 0 ? low : high;
        std::abs(excess) > accuracy_ && std::isfinite(bound))
      excess = redistribute([&](double u) { return std::abs(u - bound); });
    if (std::abs(excess) > steep_law_margin * accuracy_)
      check_loss();
    return result_;
  }

private:
  /// Sets a cell to its original values plus `amount`, cut off at the bounds.
  void shift(std::uint32_t cell, double amount) {
    const std::span<const double> before = nodal_values(space_, std::as_const(original_), cell);
    const std::span<double> values = nodal_values(space_, u_, cell);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = std::clamp(before[i] + amount, bounds_.low, bounds_.high);
  }

  /// Finds for each cell that breaks a bound the shift that keeps what it stores. A continuous
  /// function is only cut off.
  void repair_cells(const CellBatch &batch, Evaluator &values) {
    std::array<IllinoisSearch, lanes> searches;
    std::vector<unsigned> unfinished;
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      const Interval range = range_of(nodal_values(space_, u_, batch[lane]));
      const double violation = std::max(bounds_.low - range.low, range.high - bounds_.high);
      if (!(violation > 0))
        continue;
      unfinished.push_back(lane);
      ++result_.cells;
      const double reach = problem_.is_continuous() ? 0 : range.width() + violation;
      searches[lane] = {{-reach, reach}, relative_accuracy * std::abs(targets_[batch[lane]])};
    }
    while (!unfinished.empty()) {
      for (const unsigned lane : unfinished)
        shift(batch[lane], searches[lane].trial());
      values.run(stored_[batch.material], batch, problem_.storage_rule(batch));
      const Pack<> integrals = values.integral(0);
      std::erase_if(unfinished, [&](unsigned lane) {
        const double excess = integrals[lane] - targets_[batch[lane]];
        const bool done = searches[lane].accepts(excess);
        result_.moved += done ? std::abs(excess) : 0;
        return done;
      });
    }
  }

  /// Whether a node of a continuous function has a Dirichlet value.
  bool is_fixed(std::uint32_t cell, unsigned node) const {
    if (!problem_.is_continuous())
      return false;
    const std::size_t index = problem_.unknowns().index(cell, node);
    return !problem_.unknowns().is_hanging(index) && problem_.node_boundaries()[index] >= 0;
  }

  /// Moves each node by a share of its room, until the total is right. Returns the excess left.
  template <typename Room>
  double redistribute(const Room &room) {
    const Vector start = u_;
    IllinoisSearch search({-1, 1}, accuracy_);
    while (true) {
      std::vector<double> excesses = cell_integrals(problem_, state_, stored_);
      for (std::size_t cell = 0; cell < excesses.size(); ++cell)
        excesses[cell] -= targets_[cell];
      if (const double excess = total(excesses); search.accepts(excess))
        return excess;
      for (std::uint32_t cell = 0; cell < space_.mesh().owned_count(); ++cell)
        for (unsigned node = 0; node < space_.element(cell).size(); ++node)
          if (const std::size_t i = space_.unknowns().index(cell, node); !is_fixed(cell, node))
            u_[i] =
                std::clamp(start[i] + search.trial() * room(start[i]), bounds_.low, bounds_.high);
    }
  }

  /// Throws RunError if the repair has changed the mean of u by more than the solver's noise, by
  /// which a solution that lies on a bound may pass it.
  void check_loss() {
    constexpr double noise = 1e-9;
    original_ -= u_;
    const double mean_excess = integral(space_, original_) / space_.measure();
    if (std::abs(mean_excess) > noise * problem_.problem().typical_values().magnitude())
      throw RunError(concat(problem_.problem().bounds_place,
                            ": the bounds cannot hold without a loss",
                            problem_.problem().steady ? "" : concat(" at t = ", state_.t),
                            ": on average the solution lies ", std::abs(mean_excess),
                            mean_excess < 0 ? " below" : " above",
                            " them. The data drive it there. Make the source vanish at the bound, "
                            "or use an Obstacle, "
                            "which supplies what is missing."));
  }

  const DiscreteProblem &problem_;
  const Space &space_;
  Interval bounds_;
  Vector &u_;
  Vector original_;
  State state_;
  FormulaTable<int> stored_;
  /// What each owned cell stored before the repair.
  std::vector<double> targets_;
  /// The error that is allowed in the total amount.
  double accuracy_ = 0;
  BoundsRepair result_;
};

} // namespace

BoundsRepair keep_bounds(const DiscreteProblem &problem, double t, Vector &u) {
  const Interval &bounds = problem.problem().bounds;
  if (!problem.problem().has_bounds())
    return {};
  const Timed timed("stabilization");
  if (const Interval range = nodal_interval(u);
      bounds.contains(range.low) && bounds.contains(range.high))
    return {};
  return BoundsLimiter(problem, t, u).run();
}

} // namespace saltus
