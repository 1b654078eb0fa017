// What a SystemOnMesh makes of the vector that a time stepper returns.

#include "system_on_mesh.h"

#include <saltus/analysis/plausibility.h>
#include <saltus/base/parallel.h>
#include <saltus/expression/terms.h>

#include <bit>

namespace saltus {

std::uint64_t SystemOnMesh::hash_of(const Vector &packed) {
  std::uint64_t hash = 0;
  for (const double value : packed)
    hash += std::bit_cast<std::uint64_t>(value);
  return hash;
}

void SystemOnMesh::begin_step(const Vector &start) {
  std::ranges::move(solution_in(start, system_), previous_.begin());
  system_.set_values(previous_);
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    FieldOnMesh &field = fields_[i];
    // Where the solution has a kink in time, its past says little.
    if (field.front_cells_ > 0 || model_.problem().obstacle)
      field.predictor_.clear();
    else
      field.predictor_.add(integrator_->time(), previous_[i]);
    field.earlier_front_cells_ = std::exchange(field.front_cells_, 0);
  }
  solve_hashes_.clear();
}

bool SystemOnMesh::may_replace_scheme(const FieldOnMesh &field) const {
  return field.problem().method().stabilizes && field.front_marker().applies() &&
         !model_.settings().time.stepper->properties().is_monotone;
}

/// A scheme of a higher order overshoots once a shock crosses a cell in a step. With a flux that is
/// not convex it settles on a shock of the wrong height, however short the step.
bool SystemOnMesh::needs_monotone_step(double t, double size) {
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    FieldOnMesh &field = fields_[i];
    const State state{.u = &previous_[i], .t = integrator_->data_time(t), .step = size};
    field.monotone_step_ =
        field.shock_speed_.applies() && may_replace_scheme(field) &&
        size * field.shock_speed_.cells_per_time(field.front_marker(), state) > 1;
  }
  return std::ranges::any_of(fields_, &FieldOnMesh::took_monotone_step);
}

bool SystemOnMesh::overshoots(const Vector &result) {
  for (std::size_t i = 0; i < fields_.size(); ++i)
    if (!model_.form(i).traits().linear && may_replace_scheme(fields_[i]) &&
        overshoots(i, solution_in(result, system_)[i]))
      return fields_[i].monotone_step_ = true;
  return false;
}

/// Where a sink runs dry or a cell fills up, a scheme of a higher order carries on as before, and
/// takes the cell's mean out of the range of the data.
bool SystemOnMesh::overshoots(std::size_t index, const Vector &u) {
  constexpr double tolerable_share = 0.002;
  const DiscreteProblem &field = system_[index];
  std::optional<Interval> &admissible = fields_[index].admissible_values_;
  const Interval range = nodal_interval(u);
  const Interval typical = field.problem().typical_values();
  const double margin = tolerable_share * std::max(range.width(), typical.width());
  const auto excess = [](const Interval &values, const Interval &allowed) {
    return std::max({values.high - allowed.high, allowed.low - values.low, 0.0});
  };
  if (excess(range, typical) <= margin + 1e-12 * range.magnitude())
    return false;
  if (!admissible) {
    const Interval times{model_.settings().time.start, *model_.settings().time.end};
    const Interval &bounds = field.problem().bounds;
    admissible = {std::max(bounds.low, find_barrier(field, times, -1).value_or(bounds.low)),
                std::min(bounds.high, find_barrier(field, times, 1).value_or(bounds.high))};
  }
  if (excess(range, *admissible) <= margin)
    return false;
  const auto excess_of_means = [&](const Vector &function) {
    std::vector<double> excesses = cell_integrals(field, function);
    for (std::size_t cell = 0; cell < excesses.size(); ++cell) {
      const double mean = excesses[cell] / space().volumes()[cell];
      excesses[cell] = excess({mean, mean}, *admissible);
    }
    return largest_of(excesses);
  };
  return excess_of_means(u) > std::max(margin, excess_of_means(previous_[index]));
}

bool SystemOnMesh::enters_obstacle(const Vector &combination) const {
  if (!problem().problem().obstacle)
    return false;
  const Formulas depth({*problem().problem().obstacle - Variable::u});
  const auto deepest = [&](const Vector &u) {
    Evaluator values(problem(), {.u = &u, .t = fields_[0].last_.t, .step = fields_[0].last_.step});
    Pack<> most = 0.0;
    for (const CellBatch &batch : space().cell_batches()) {
      values.run(depth, batch, problem().storage_rule(batch));
      most = max(most, values.greatest(0));
    }
    return largest_of({numbers(&most), lanes});
  };
  // The penalty lets each solve in by a little.
  return deepest(solution_in(combination, system_)[0]) > 2 * deepest(last_solution_[0].u);
}

/// H of a combination of solutions is not the combination of their H. A step of no length finds the
/// u that stores it, also where the capacity vanishes.
void SystemOnMesh::recover_from_storage(double t, Vector &combination) {
  constexpr double share_of_step = 1e-10;
  const double a = 1 / (share_of_step * integrator_->step_size());
  if (!recovery_newton_)
    recovery_newton_.emplace(system_, model_.settings().solver, recovery_statistics_);
  // That solve's time derivative is mostly rounding.
  const States last = last_solves();
  std::vector<Flows> flows;
  for (const FieldOnMesh &field : fields_)
    flows.push_back(field.last_flows_);
  StepVectors solution = last_solution_;
  StepVectors offset = last_offset_;
  Vector z;
  z.equ(-a, combination);
  solve_with(*recovery_newton_, t, a, z, combination);
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    fields_[i].last_ = last[i];
    fields_[i].last_flows_ = flows[i];
    last_solution_[i] = std::move(solution[i]);
    last_offset_[i] = std::move(offset[i]);
  }
}

void SystemOnMesh::complete_step(double t, StepResult &result) {
  const auto found = std::find(solve_hashes_.rbegin(), solve_hashes_.rend(), hash_of(result.u));
  const bool is_last_solve =
      !parallel::any(solve_hashes_.empty() || found != solve_hashes_.rbegin());
  for (FieldOnMesh &field : fields_)
    field.has_own_result_ = false;
  if (!parallel::any(found == solve_hashes_.rend())) {
    recovery_newton_.reset();
    if (!is_last_solve)
      set_result(t, result.u);
    else
      set_values(system_, last_solution_);
    return;
  }

  // A combination of solves gains order where the solution is smooth, and breaks its bounds where
  // it is not. There the last solve is the better result, if it ends the step.
  const State &last = fields_[0].last_;
  const bool can_fall_back =
      !solve_hashes_.empty() && std::abs(last.t - integrator_->data_time(t)) <=
                                    1e-6 * integrator_->step_size() + 1e-15 * std::abs(t);
  const auto fall_back = [&] {
    result.u = pack(last_solution_);
    set_values(system_, last_solution_);
    if (result.derivative) {
      result.derivative = pack(last_offset_);
      result.derivative->add(last.rate, result.u);
    }
  };
  if (can_fall_back &&
      (std::ranges::any_of(fields_, &FieldOnMesh::front_cells) || enters_obstacle(result.u) ||
       !newton_->is_mild_change(last_solves(), solution_in(result.u, system_))))
    return fall_back();
  if (std::ranges::any_of(fields_, [](const FieldOnMesh &field) {
        return field.problem().problem().carries_storage();
      })) {
    try {
      recover_from_storage(t, result.u);
    } catch (const SolverFailure &) {
      if (!can_fall_back)
        throw;
      return fall_back();
    }
  }
  set_result(t, result.u);
}

void SystemOnMesh::set_result(double t, const Vector &packed) {
  StepVectors parts = unpack(packed, system_);
  set_values(system_, parts);
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    FieldOnMesh &field = fields_[i];
    const bool carried = field.problem().problem().carries_storage();
    field.result_ = field.last_;
    field.result_.t = integrator_->data_time(t);
    field.result_.previous = &previous_[i];
    field.result_.step = integrator_->step_size();
    if (!solve_hashes_.empty()) {
      field.result_offset_ = carried ? last_solution_[i].stored : last_solution_[i].u;
      field.result_offset_ -= carried ? parts[i].stored : parts[i].u;
      field.result_offset_.sadd(field.last_.rate, 1, *field.last_.offset);
      field.result_.offset = &field.result_offset_;
    }
    field.result_u_.swap(parts[i].u);
    field.result_.u = &field.result_u_;
    field.has_own_result_ = true;
  }
}

std::vector<BoundsRepair> SystemOnMesh::keep_bounds(Vector &packed) {
  std::vector<BoundsRepair> repairs(fields_.size());
  const double t = fields_[0].result().t;
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const DiscreteProblem &field = system_[i];
    if (!field.problem().has_bounds())
      continue;
    StepVectors all = unpack(packed, system_);
    StepVector &parts = all[i];
    repairs[i] = saltus::keep_bounds(field, t, parts.u);
    if (repairs[i].cells == 0)
      continue;
    if (field.problem().carries_storage()) {
      // A steep law may leave a rest that no u can hold exactly.
      const double before = total(cell_integrals(field, parts.stored));
      parts.stored = fields_[i].storage_.density(parts.u, t);
      const double rest = before - total(cell_integrals(field, parts.stored));
      for (double &value : parts.stored)
        value += rest / space().measure();
    }
    packed = pack(all);
    set_result(t, packed);
  }
  return repairs;
}

/// A front cell's value jumps when it is marked or released, however short the step. So at fronts
/// the error is that of the cells' amounts, summed, over the sum of their distances from the mean.
std::optional<double> SystemOnMesh::relative_error(const StepResult &result, std::size_t field) const {
  const FieldOnMesh &own = fields_[field];
  if (own.front_cells_ + own.earlier_front_cells_ == 0)
    return {};
  const std::vector<double> errors =
      own.storage_.amounts(unpack(result.error, system_)[field], own.last_.t, true);
  const std::vector<double> amounts =
      own.storage_.amounts(unpack(result.u, system_)[field], own.last_.t);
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

void SystemOnMesh::cross_switch(double before, double after, Vector &solution) const {
  StepVectors parts = unpack(solution, system_);
  for (std::size_t i = 0; i < fields_.size(); ++i)
    fields_[i].storage_.cross_switch(before, after, parts[i]);
  solution = pack(parts);
}

std::string SystemOnMesh::obstruction() const {
  std::vector<std::pair<Expression, std::string>> laws;
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    for (const Material &material : model_.problem(i).materials)
      laws.emplace_back(material.source, material.places.source);
    for (const BoundaryCondition &condition : model_.problem(i).boundaries) {
      laws.emplace_back(condition.values[0], condition.value_place);
      laws.emplace_back(condition.coefficient, condition.coefficient_place);
    }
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
