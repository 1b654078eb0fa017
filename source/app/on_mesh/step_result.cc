// How a SystemOnMesh begins a step, and what it makes of the vector that the stepper returns.

#include "system_on_mesh.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/expression/terms.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

namespace saltus {

std::uint64_t SystemOnMesh::hash_of(const Vector &packed) {
  std::uint64_t hash = 0;
  for (const double value : packed)
    hash += std::bit_cast<std::uint64_t>(value);
  return hash;
}

void SystemOnMesh::begin_step(const Vector &start) {
  SALTUS_ASSERT(integrator_ != nullptr);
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

/// Whether a combination of solves lies markedly deeper in the obstacle than the last solve.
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
  constexpr double tolerable_factor = 2;
  return deepest(solution_in(combination, system_)[0]) >
         tolerable_factor * deepest(last_solution_[0].u);
}

/// For a nonlinear stored quantity H, H of a combination of solutions is not the combination of
/// their H. This replaces u by the one that stores the combined H. A step of almost no length finds
/// it, also where the capacity vanishes.
void SystemOnMesh::recover_from_storage(double t, Vector &combination) {
  constexpr double share_of_step = 1e-10;
  const double a = 1 / (share_of_step * integrator_->step_size());
  if (!recovery_newton_)
    recovery_newton_.emplace(system_, model_.settings().solver, recovery_statistics_);
  // The time derivative of so short a step is mostly rounding, so the last true solve is kept.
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

/// The stepper has returned its last solve, an earlier one, or a combination of them. Only a
/// combination needs work.
void SystemOnMesh::complete_step(double t, StepResult &result) {
  const auto found = std::find(solve_hashes_.rbegin(), solve_hashes_.rend(), hash_of(result.u));
  const bool is_last_solve =
      !parallel::any(solve_hashes_.empty() || found != solve_hashes_.rbegin());
  for (FieldOnMesh &field : fields_)
    field.has_own_result_ = false;
  const bool is_combination = parallel::any(found == solve_hashes_.rend());
  if (!is_combination) {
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
  // Two times are the same up to a small share of the step, and the rounding of t.
  constexpr double share_of_step = 1e-6, rounding = 1e-15;
  const bool can_fall_back = !solve_hashes_.empty() &&
                             std::abs(last.t - integrator_->data_time(t)) <=
                                 share_of_step * integrator_->step_size() + rounding * std::abs(t);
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
       !newton_->is_nearly_linear_change(last_solves(), solution_in(result.u, system_))))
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
      // This offset gives the result the time derivative  a u + z  of the last solve.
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
  // Unpacked only once a field needs a repair.
  StepVectors all;
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const DiscreteProblem &field = system_[i];
    if (!field.problem().has_bounds())
      continue;
    Vector u = field_solution_in(packed, system_, i);
    repairs[i] = saltus::keep_bounds(field, t, u);
    if (repairs[i].cells == 0)
      continue;
    if (all.empty())
      all = unpack(packed, system_);
    StepVector &parts = all[i];
    parts.u.swap(u);
    if (field.problem().carries_storage()) {
      // A steep law may leave a rest that no u can hold exactly.
      const double before = total(cell_integrals(field, parts.stored));
      parts.stored = fields_[i].storage_.density(parts.u, t);
      const double rest = before - total(cell_integrals(field, parts.stored));
      for (double &value : parts.stored)
        value += rest / space().measure();
    }
    // The fields after this one must see it repaired.
    packed = pack(all);
    set_result(t, packed);
  }
  return repairs;
}

/// A front cell's value jumps when it is marked or released, however short the step. So at fronts
/// the error is that of the cells' amounts, summed, over the sum of their distances from the mean.
std::optional<double> SystemOnMesh::relative_error(const StepResult &result,
                                                   std::size_t field) const {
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
