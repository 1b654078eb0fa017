#include <saltus/stabilization/update_limiter.h>

#include "cells.h"
#include "law_sampling.h"

#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/expression/antiderivative.h>
#include <saltus/expression/program.h>
#include <saltus/operators/stabilization.h>

#include <cmath>
#include <optional>

namespace saltus {
namespace {

/// The variable that stands for 1 / h in S.
constexpr Variable inverse_size_slot = Variable::extra;
/// A slope of S that changes by less than this factor leaves Newton's method alone.
constexpr double mild_ratio = 1.5;
/// How closely a shortened update meets the promised change of S.
constexpr double accuracy = 0.01;
/// Changes below this share of S are rounding, and a bracket below this share of its end is closed.
constexpr double relative_rounding = 1e-13, closed_bracket = 1e-15;

/// A node whose update is being shortened. The answer lies between `low` and `high` times it.
struct NodeSearch {
  /// Where the update is stored: for all nodes of a front cell at once.
  std::span<double> updates;
  Point x;
  double inverse_size;
  double u;
  /// The law at u, and the size of the change that it is to have.
  double start = 0, aim = 0;
  /// The share of the update that is being tried, and its bracket.
  double fraction = 0, low = 0, high = 1;

  /// The size of the update, as far as it changes u.
  double length() const { return std::abs((u + updates[0]) - u); }
  /// A change of the law below this is rounding.
  double rounding() const { return relative_rounding * std::abs(start); }
};

/// Newton's step from the last trial if it stays in the bracket, and otherwise a bisection.
double next_fraction(const NodeSearch &search, double excess, double slope, int round) {
  // Every so many rounds is a bisection, so that the bracket is sure to shrink.
  constexpr int bisection_period = 4;
  // A bracket whose ends differ by a larger factor is halved in the logarithm.
  constexpr double wide_ratio = 16;
  // Without a lower end the fraction is halved at first, and then cut faster: the answer may lie
  // many orders of magnitude below.
  constexpr int halving_rounds = 4;
  constexpr double fast_cut = 64;

  const double newton = search.fraction - excess / slope;
  if ((round + 1) % bisection_period != 0 && newton > search.low && newton < search.high)
    return newton;
  if (!(search.low > 0))
    return search.high / (round < halving_rounds ? 2 : fast_cut);
  return search.high > wide_ratio * search.low ? std::sqrt(search.low * search.high)
                                               : (search.low + search.high) / 2;
}

} // namespace

/// The function S of one material, as UpdateLimiter defines it.
class UpdateLimiter::NodeEquation {
public:
  NodeEquation(const Problem &problem, const Material &material) {
    const Interval values = problem.typical_values();
    const Expression wave = inverse_size_slot;
    const Expression diffusion =
        problem.at_typical_slope(mean_diagonal(material.diffusion, problem.dimension));
    // At a gradient of zero, and for the sign of the reaction, a guess is enough.
    const Expression source = at_zero_gradient(material.source);
    Expression s =
        wave * wave *
            antiderivative(diffusion.variables().count() == 1 ? max(diffusion, 0) : diffusion,
                           values) +
        total_variation(source, values);
    Expression slope = wave * wave * diffusion + abs(source.derivative(Variable::u));
    for (const Expression &component : material.flux) {
      s = s + wave * total_variation(component, values);
      slope = slope + wave * abs(component.derivative(Variable::u));
    }
    if (!problem.steady) {
      const Expression stored = material.storage.value_or(material.capacity * Variable::u);
      s = s + stored * Variable::rate;
      slope = slope + material.capacity * Variable::rate;
      if (material.capacity.depends_on(Variable::u))
        storage_ = Program({stored, stored.derivative(Variable::u)});
    }
    applies = slope.depends_on(Variable::u);
    depends_on_position = (slope.variables() & variables_named("x", 3)).any();
    slope_bounds_ = Enclosure({slope});
    equation_ = Program({s, s.derivative(Variable::u)});
  }

  /// Whether the slope of S certainly stays within `mild_ratio` over a range of u.
  bool is_mild(const State &state, const Point &x, double inverse_size,
               const Interval &range) const {
    ArgumentBox box = box_over_u(x, state.t, range);
    box.set(Variable::step, state.step);
    box.set(Variable::rate, state.rate);
    box.set(Variable::relaxation, state.relaxation);
    box.set(inverse_size_slot, inverse_size);
    const Interval slope = slope_bounds_.over(box);
    return slope.high <= mild_ratio * slope.low;
  }

  /// Scales each node's update so that S changes as promised. `reach` is how far the solution is
  /// likely to move at most.
  void keep_promises(const State &state, double reach, std::vector<NodeSearch> searches,
                     Effect &effect) const {
    run(equation_, state, searches);
    for (std::size_t i = 0; i < searches.size(); ++i) {
      NodeSearch &search = searches[i];
      search.start = equation_[0][i];
      search.aim = equation_[1][i] * search.length();
      search.fraction = 1;
    }
    run(equation_, state, searches);
    for (std::size_t i = 0; i < searches.size(); ++i) {
      NodeSearch &search = searches[i];
      const double change = std::abs(equation_[0][i] - search.start);
      // Where S levels off it never keeps the promise, and Newton's method would fly off.
      if (reach > 0 && std::abs(search.updates[0]) > reach && mild_ratio * change < search.aim)
        search.aim = change / 2;
      if (!(std::abs(change - search.aim) <= (1 - 1 / mild_ratio) * search.aim + search.rounding()))
        effect.mild = false;
    }
    shorten(equation_, state, std::move(searches), effect);
  }

  /// Ends each update that would pass over a peak of the capacity where H has made half its change.
  /// S alone misses the peak in a long step, where K / h^2 outweighs it. But that term cancels
  /// between nodes that move together, so they would all melt and freeze in turns.
  void stop_in_peaks(const State &state, std::vector<NodeSearch> searches, Effect &effect) const {
    if (!storage_)
      return;
    const Program &storage = *storage_;
    run(storage, state, searches);
    std::vector<double> first_capacities;
    for (std::size_t i = 0; i < searches.size(); ++i) {
      searches[i].start = storage[0][i];
      searches[i].fraction = 1;
      first_capacities.push_back(storage[1][i]);
    }
    run(storage, state, searches);
    std::vector<NodeSearch> leaps;
    for (std::size_t i = 0; i < searches.size(); ++i) {
      NodeSearch &search = searches[i];
      const double change = std::abs(storage[0][i] - search.start);
      const double at_ends = std::max(first_capacities[i], storage[1][i]) * search.length();
      search.aim = change / 2;
      // A peak lies on the way if the mean capacity is well above that at both ends.
      if (change > mild_ratio * at_ends + search.rounding())
        leaps.push_back(search);
    }
    if (leaps.empty())
      return;
    effect.mild = false;
    run(storage, state, leaps);
    shorten(storage, state, std::move(leaps), effect);
  }

  /// Whether the slope of S depends on u, and on x.
  bool applies = false, depends_on_position = false;

private:
  /// Scales each update so that `law` changes by no more than its aim, by a safeguarded Newton
  /// iteration for all nodes at once. The law must have been run for the full updates.
  void shorten(const Program &law, const State &state, std::vector<NodeSearch> searches,
               Effect &effect) const {
    constexpr int most_rounds = 120;
    for (int round = 0; !searches.empty(); ++round) {
      if (round > 0)
        run(law, state, searches);
      std::size_t kept = 0;
      for (std::size_t i = 0; i < searches.size(); ++i) {
        NodeSearch search = searches[i];
        const double excess = std::abs(law[0][i] - search.start) - search.aim;
        const bool met = std::abs(excess) <= accuracy * search.aim + search.rounding();
        (excess < 0 ? search.low : search.high) = search.fraction;
        // Where nothing was promised, only moving on shows what the law does.
        const bool keeps_full_update = round == 0 && (excess < 0 || !(search.aim > 0));
        if (met || keeps_full_update || round == most_rounds ||
            search.high - search.low < closed_bracket * search.high) {
          effect.limited = effect.limited || search.fraction < 1 / mild_ratio;
          for (double &update : search.updates)
            update *= search.fraction;
          continue;
        }
        search.fraction =
            next_fraction(search, excess, law[1][i] * std::abs(search.updates[0]), round);
        searches[kept++] = search;
      }
      searches.resize(kept);
    }
  }

  /// Evaluates a law and its slope at each search's trial.
  void run(const Program &law, const State &state, const std::vector<NodeSearch> &searches) const {
    const std::size_t count = searches.size();
    columns_.resize(5 * count);
    for (std::size_t i = 0; i < count; ++i) {
      const NodeSearch &search = searches[i];
      for (int d = 0; d < 3; ++d)
        columns_[d * count + i] = search.x[d];
      columns_[3 * count + i] = search.u + search.fraction * search.updates[0];
      columns_[4 * count + i] = search.inverse_size;
    }
    Arguments arguments;
    for (int column = 0; column < 4; ++column)
      arguments.set(Variable::x + column, columns_.data() + column * count);
    arguments.set(inverse_size_slot, columns_.data() + 4 * count);
    arguments.set_uniform(Variable::t, state.t);
    arguments.set_uniform(Variable::step, state.step);
    arguments.set_uniform(Variable::rate, state.rate);
    arguments.set_uniform(Variable::relaxation, state.relaxation);
    law.run(arguments, count);
  }

  Enclosure slope_bounds_;
  /// S and its slope.
  Program equation_;
  /// H and its slope, if that depends on u.
  std::optional<Program> storage_;
  mutable std::vector<double> columns_;
};

UpdateLimiter::UpdateLimiter(const DiscreteProblem &problem) : problem_(problem) {
  if (problem.weak_form().traits().linear)
    return;
  const Problem &laws = problem.weak_form().own_laws();
  for (const Material &material : laws.materials)
    applies_ = equations_.emplace_back(laws, material).applies || applies_;
}

UpdateLimiter::~UpdateLimiter() = default;

auto UpdateLimiter::limit(const State &state, Vector &update) const -> Effect {
  Effect effect;
  if (!applies_)
    return effect;
  const Timed timed("stabilization");
  const Space &space = problem_.space();
  Interval values = nodal_interval(*state.u);
  values.include(problem_.problem().typical_values());
  const double reach = values.width() + values.magnitude();
  Geometry geometry = space.geometry();
  std::vector<NodeSearch> searches;
  for (const CellBatch &batch : space.cell_batches()) {
    const NodeEquation &equation = equations_[batch.material];
    if (!equation.applies)
      continue;
    std::array<Interval, lanes> ranges;
    Interval whole;
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      const std::span<const double> u = nodal_values(space, *state.u, batch[lane]);
      const std::span<double> updates = nodal_values(space, update, batch[lane]);
      for (std::size_t i = 0; i < u.size(); ++i) {
        ranges[lane].include(u[i]);
        ranges[lane].include(u[i] + updates[i]);
      }
      whole.include(ranges[lane]);
    }
    if (!equation.depends_on_position &&
        equation.is_mild(state, {}, inverse_size(space, batch[0]), whole))
      continue;

    const std::array<Point, lanes> centres = centres_of(batch, geometry);
    searches.clear();
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      const std::uint32_t cell = batch[lane];
      if (equation.is_mild(state, centres[lane], inverse_size(space, cell), ranges[lane]))
        continue;
      const std::span<double> updates = nodal_values(space, update, cell);
      const bool front = has_fronts(state) && state.stabilization->is_front(cell);
      for (std::size_t i = 0; i < (front ? 1 : updates.size()); ++i)
        searches.push_back({front ? updates : updates.subspan(i, 1), centres[lane],
                            inverse_size(space, cell), nodal_values(space, *state.u, cell)[i]});
    }
    equation.keep_promises(state, reach, searches, effect);
    equation.stop_in_peaks(state, searches, effect);
  }
  if (problem_.is_continuous())
    make_continuous(problem_.unknowns(), update);
  return {parallel::any(effect.limited), !parallel::any(!effect.mild)};
}

} // namespace saltus
