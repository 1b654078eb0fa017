// What a Stage makes of the vector that a time stepper returns.

#include "stage.h"

#include <saltus/analysis/plausibility.h>
#include <saltus/base/parallel.h>
#include <saltus/expression/terms.h>

#include <bit>

namespace saltus {

std::uint64_t Stage::fingerprint(const Vector &packed) {
  std::uint64_t hash = 0;
  for (const double value : packed)
    hash += std::bit_cast<std::uint64_t>(value);
  return hash;
}

void Stage::begin_step(const Vector &start) {
  previous_ = solution_in(start);
  // Where the solution has a kink in time, its past says little.
  if (front_cells_ > 0 || problem_.problem().obstacle)
    predictor_.clear();
  else
    predictor_.add(integrator_->time(), previous_);
  fingerprints_.clear();
  earlier_front_cells_ = std::exchange(front_cells_, 0);
}

bool Stage::may_replace_scheme() const {
  return problem_.method().stabilizes && front_marker().applies() &&
         !model_.settings().time.stepper->properties().is_monotone;
}

/// A scheme of a higher order overshoots once a shock crosses a cell in a step. With a flux that is
/// not convex it settles on a shock of the wrong height, however short the step.
bool Stage::needs_monotone_step(double t, double size) {
  const State state{.u = &previous_, .t = integrator_->data_time(t), .step = size};
  monotone_step_ = shock_speed_.applies() && may_replace_scheme() &&
                   size * shock_speed_.cells_per_time(front_marker(), state) > 1;
  return monotone_step_;
}

/// Where a sink runs dry or a cell fills up, a scheme of a higher order carries on as before, and
/// takes the cell's mean out of the range of the data.
bool Stage::overshoots(const Vector &result) {
  constexpr double tolerable_share = 0.002;
  if (model_.form().traits().linear || !may_replace_scheme())
    return false;
  const Vector u = solution_in(result);
  const Interval range = nodal_interval(u);
  const Interval typical = problem_.problem().typical_values();
  const double margin = tolerable_share * std::max(range.width(), typical.width());
  const auto excess = [](const Interval &values, const Interval &allowed) {
    return std::max({values.high - allowed.high, allowed.low - values.low, 0.0});
  };
  if (excess(range, typical) <= margin + 1e-12 * range.magnitude())
    return false;
  if (!confines_) {
    const Interval times{model_.settings().time.start, *model_.settings().time.end};
    const Interval &bounds = problem_.problem().bounds;
    confines_ = {std::max(bounds.low, find_barrier(problem_, times, -1).value_or(bounds.low)),
                 std::min(bounds.high, find_barrier(problem_, times, 1).value_or(bounds.high))};
  }
  if (excess(range, *confines_) <= margin)
    return false;
  const auto excess_of_means = [&](const Vector &function) {
    std::vector<double> excesses = cell_integrals(problem_, function);
    for (std::size_t cell = 0; cell < excesses.size(); ++cell) {
      const double mean = excesses[cell] / space().volumes()[cell];
      excesses[cell] = excess({mean, mean}, *confines_);
    }
    return largest_of(excesses);
  };
  monotone_step_ = excess_of_means(u) > std::max(margin, excess_of_means(previous_));
  return monotone_step_;
}

bool Stage::enters_obstacle(const Vector &combination) const {
  if (!problem_.problem().obstacle)
    return false;
  const Formulas depth({*problem_.problem().obstacle - Variable::u});
  const auto deepest = [&](const Vector &u) {
    Evaluator values(problem_, {.u = &u, .t = last_.t, .step = last_.step});
    Pack<> most = 0.0;
    for (const CellBatch &batch : space().cell_batches()) {
      values.run(depth, batch, problem_.storage_rule(batch));
      most = max(most, values.greatest(0));
    }
    return largest_of({numbers(&most), lanes});
  };
  // The penalty lets each solve in by a little.
  return deepest(solution_in(combination)) > 2 * deepest(last_solution_.u);
}

/// H of a combination of solutions is not the combination of their H. A step of no length finds the
/// u that stores it, also where the capacity vanishes.
void Stage::settle(double t, Vector &combination) {
  constexpr double share_of_step = 1e-10;
  const double a = 1 / (share_of_step * integrator_->step_size());
  if (!settler_)
    settler_.emplace(problem_, model_.settings().solver, settler_statistics_);
  // That solve's time derivative is mostly rounding.
  const State last = last_;
  const Flows flows = last_flows_;
  StepVector solution = last_solution_;
  StepVector offset = last_offset_;
  Vector z;
  z.equ(-a, combination);
  solve_with(*settler_, t, a, z, combination);
  last_ = last;
  last_flows_ = flows;
  last_solution_ = std::move(solution);
  last_offset_ = std::move(offset);
}

void Stage::complete_step(double t, StepResult &result) {
  const auto found = std::find(fingerprints_.rbegin(), fingerprints_.rend(), fingerprint(result.u));
  const bool is_last_solve =
      !parallel::any(fingerprints_.empty() || found != fingerprints_.rbegin());
  has_own_result_ = false;
  if (!parallel::any(found == fingerprints_.rend())) {
    settler_.reset();
    if (!is_last_solve)
      set_result(t, result.u);
    return;
  }

  // A combination of solves gains order where the solution is smooth, and breaks its bounds where
  // it is not. There the last solve is the better result, if it ends the step.
  const bool can_fall_back =
      !fingerprints_.empty() && std::abs(last_.t - integrator_->data_time(t)) <=
                                    1e-6 * integrator_->step_size() + 1e-15 * std::abs(t);
  const auto fall_back = [&] {
    result.u = last_solution_.packed();
    if (result.derivative) {
      result.derivative = last_offset_.packed();
      result.derivative->add(last_.rate, result.u);
    }
  };
  if (can_fall_back && (front_cells_ > 0 || enters_obstacle(result.u) ||
                        !newton_->is_mild_change(last_, solution_in(result.u))))
    return fall_back();
  if (problem_.problem().carries_storage()) {
    try {
      settle(t, result.u);
    } catch (const SolverFailure &) {
      if (!can_fall_back)
        throw;
      return fall_back();
    }
  }
  set_result(t, result.u);
}

void Stage::set_result(double t, const Vector &packed) {
  StepVector parts = unpack(packed);
  const bool carried = problem_.problem().carries_storage();
  result_ = last_;
  result_.t = integrator_->data_time(t);
  result_.previous = &previous_;
  result_.step = integrator_->step_size();
  if (!fingerprints_.empty()) {
    result_offset_ = carried ? last_solution_.stored : last_solution_.u;
    result_offset_ -= carried ? parts.stored : parts.u;
    result_offset_.sadd(last_.rate, 1, *last_.offset);
    result_.offset = &result_offset_;
  }
  result_u_.swap(parts.u);
  result_.u = &result_u_;
  has_own_result_ = true;
}

BoundsRepair Stage::keep_bounds(Vector &packed) {
  if (!problem_.problem().has_bounds())
    return {};
  const double t = result().t;
  StepVector parts = unpack(packed);
  const BoundsRepair repair = saltus::keep_bounds(problem_, t, parts.u);
  if (repair.cells == 0)
    return repair;
  if (problem_.problem().carries_storage()) {
    // A steep law may leave a rest that no u can hold exactly.
    const double before = total(cell_integrals(problem_, parts.stored));
    parts.stored = stock_.density(parts.u, t);
    const double rest = before - total(cell_integrals(problem_, parts.stored));
    for (double &value : parts.stored)
      value += rest / space().measure();
  }
  packed = parts.packed();
  set_result(t, packed);
  return repair;
}

/// A front cell's value jumps when it is marked or released, however short the step. So at fronts
/// the error is that of the cells' amounts, summed, over the sum of their distances from the mean.
std::optional<double> Stage::relative_error(const StepResult &result) const {
  if (front_cells_ + earlier_front_cells_ == 0)
    return {};
  const std::vector<double> errors = stock_.amounts(unpack(result.error), last_.t, true);
  const std::vector<double> amounts = stock_.amounts(unpack(result.u), last_.t);
  const std::vector<double> &volumes = space().volumes();
  const double mean = total(amounts) / space().measure();
  std::array<double, 2> sums{};
  for (std::size_t cell = 0; cell < amounts.size(); ++cell) {
    sums[0] += std::abs(errors[cell]);
    sums[1] += std::abs(amounts[cell] - mean * volumes[cell]);
  }
  parallel::sum(sums);
  return sums[0] / sums[1];
}

void Stage::cross_switch(double before, double after, Vector &solution) const {
  StepVector parts = unpack(solution);
  stock_.cross_switch(before, after, parts);
  solution = parts.packed();
}

std::string Stage::obstruction() const {
  const Problem &problem = model_.problem();
  std::vector<std::pair<Expression, std::string>> laws;
  for (const Material &material : problem.materials)
    laws.emplace_back(material.source, material.places.source);
  for (const BoundaryCondition &condition : problem.boundaries) {
    laws.emplace_back(condition.values[0], condition.value_place);
    laws.emplace_back(condition.coefficient, condition.coefficient_place);
  }
  for (const auto &[law, place] : laws)
    if (!switches({law}, Variable::u).empty())
      return concat(
          " ", place,
          " switches with u, and the solution may sit on the switch. Smooth it, "
          "such as by (1 + tanh((u - u0)/w))/2 with a width w that the problem can bear.");
  return {};
}

} // namespace saltus
