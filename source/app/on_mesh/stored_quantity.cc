#include "stored_quantity.h"

#include <saltus/adaptivity/transfer.h>
#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/kernels/evaluator.h>

namespace saltus {

StoredQuantity::StoredQuantity(const DiscreteProblem &problem, double start)
    : problem_(problem), start_(start), stored_([&problem](int material) {
        return std::vector{stored_quantity(problem.problem(), material)};
      }),
      at_level_([&problem](int material) {
        const Problem &laws = problem.weak_form().own_laws();
        return std::vector{
            stored_quantity(laws, material).substitute({{Variable::u, laws.reference_value()}})};
      }),
      capacities_([&problem](int material) {
        const Expression &capacity = problem.problem().materials[material].capacity;
        return std::vector{capacity * Variable::u};
      }) {}

bool StoredQuantity::is_state_function() const { return has_stored_quantity(problem_.problem()); }

Vector StoredQuantity::density(const Vector &u, double t) const {
  if (!problem_.problem().carries_storage())
    return {};
  return project_density(problem_, {.u = &u, .t = t}, stored_);
}

StepVector StoredQuantity::initial(Vector u, bool exact_amounts) const {
  const Problem &problem = problem_.problem();
  StepVector result{{}, density(u, start_), {}};
  result.u.swap(u);
  if (!exact_amounts || !problem.carries_storage() || problem.has_constant_initial_values() ||
      problem_.is_continuous() || problem_.weak_form().traits().linear)
    return result;

  // Both are taken above the level, where a law that jumps inside a cell makes no difference.
  const FormulaTable<int> exact([&](int material) {
    return std::vector{
        at_solution(stored_[material][0], problem.materials[material].initial_value) -
        at_level_[material][0]};
  });
  if (!std::isfinite(result.stored.linfty_norm())) {
    result.stored = project_density(problem_, {.t = start_}, exact);
    result.stored += project_density(problem_, {.t = start_}, at_level_);
  }
  std::vector<double> shifts = amounts(result, start_);
  Evaluator values(problem_, {.t = start_});
  for (const CellBatch &batch : problem_.space().cell_batches()) {
    values.run(exact[batch.material], batch, problem_.accurate_rule(batch));
    const Pack<> wanted = values.integral(0);
    for (unsigned lane = 0; lane < batch.count; ++lane)
      shifts[batch[lane]] =
          (wanted[lane] - shifts[batch[lane]]) / problem_.space().volumes()[batch[lane]];
  }
  add_to_cells(problem_.space(), shifts, result.stored);
  return result;
}

std::vector<double> StoredQuantity::amounts(const StepVector &vector, double t,
                                            bool is_derivative) const {
  if (!problem_.problem().carries_storage())
    return cell_integrals(problem_, {.u = &vector.u, .t = t},
                          is_derivative ? capacities_ : stored_);
  std::vector<double> result = cell_integrals(problem_, vector.stored);
  if (is_derivative)
    return result;
  const std::vector<double> background = cell_integrals(problem_, {.t = start_}, at_level_);
  SALTUS_ASSERT_SIZE(background.size(), result.size());
  std::transform(result.begin(), result.end(), background.begin(), result.begin(), std::minus());
  return result;
}

void StoredQuantity::restore_amounts(const StoredQuantity &from, const StepVector &old,
                                     const Integrator::PastVector &record,
                                     StepVector &fresh) const {
  const Space &space = problem_.space();
  const Space &old_space = from.problem_.space();
  const auto &[vector, t, is_derivative] = record;
  const bool carried = problem_.problem().carries_storage();
  if (carried && !is_derivative)
    fresh.stored = density(fresh.u, t);
  // The projection on the reference cells conserves by itself only in the simplest case.
  if ((!carried && space.has_uniform_measure() && old_space.has_uniform_measure()) ||
      problem_.problem().is_elliptic())
    return;
  Vector ones(space.size());
  ones = 1;
  add_to_cells(space,
               conserving_shifts(old_space.mesh(), from.amounts(old, t, is_derivative),
                                 space.mesh(), amounts(fresh, t, is_derivative),
                                 amounts({ones, carried ? ones : Vector(), {}}, t, true)),
               carried ? fresh.stored : fresh.u);
}

void StoredQuantity::cross_switch(double before, double after, StepVector &vector) const {
  if (!problem_.problem().carries_storage())
    return;
  const FormulaTable<int> integrals([&](int material) {
    return std::vector{
        problem_.problem().materials[material].storage_is_integral ? stored_[material][0] : 0};
  });
  Vector jump = project_density(problem_, {.u = &vector.u, .t = after}, integrals);
  jump -= project_density(problem_, {.u = &vector.u, .t = before}, integrals);
  vector.stored += jump;
  vector.sums.uptake -= total(cell_integrals(problem_, jump));
}

void transfer_past(const DiscreteSystem &from, const DiscreteSystem &to, double start,
                   const std::vector<Integrator::PastVector> &records) {
  SALTUS_ASSERT_SIZE(to.size(), from.size());
  std::vector<StepVectors> old;
  std::vector<const Vector *> functions;
  old.reserve(records.size());
  for (const Integrator::PastVector &record : records) {
    const StepVectors &fields = old.emplace_back(unpack(*record.vector, from));
    for (std::size_t i = 0; i < fields.size(); ++i) {
      functions.push_back(&fields[i].u);
      if (record.is_derivative && from[i].problem().carries_storage())
        functions.push_back(&fields[i].stored);
    }
  }
  std::vector<Vector> moved = transfer(from.space(), functions, to.space());
  std::vector<std::pair<StoredQuantity, StoredQuantity>> storages;
  for (std::size_t i = 0; i < to.size(); ++i)
    storages.emplace_back(StoredQuantity(from[i], start), StoredQuantity(to[i], start));
  auto next = moved.begin();
  for (std::size_t r = 0; r < records.size(); ++r) {
    StepVectors fresh;
    for (std::size_t i = 0; i < to.size(); ++i) {
      StepVector &field = fresh.emplace_back(StepVector{std::move(*next++), {}, old[r][i].sums});
      if (records[r].is_derivative && to[i].problem().carries_storage())
        field.stored = std::move(*next++);
      if (to[i].is_continuous())
        make_continuous(to[i].unknowns(), field.u);
    }
    // A derivative comes right after the solution at its time, whose values are then still set.
    if (!records[r].is_derivative) {
      set_values(from, old[r]);
      set_values(to, fresh);
    }
    for (std::size_t i = 0; i < to.size(); ++i)
      storages[i].second.restore_amounts(storages[i].first, old[r][i], records[r], fresh[i]);
    *records[r].vector = pack(fresh);
  }
  SALTUS_ASSERT(next == moved.end());
}

} // namespace saltus
