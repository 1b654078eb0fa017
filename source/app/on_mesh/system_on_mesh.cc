#include "system_on_mesh.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/solvers/projection.h>
#include <saltus/solvers/steady.h>

#include <algorithm>
#include <bit>

namespace saltus {

SystemOnMesh::SystemOnMesh(const Model &model, const std::shared_ptr<const Space> &space,
                           std::shared_ptr<SolverStatistics> statistics,
                           const std::vector<double> &ramps)
    : model_(model), system_(model.solved_forms(), space, ramps),
      statistics_(std::move(statistics)), previous_(system_.size()), last_solution_(system_.size()),
      last_offset_(system_.size()) {
  for (std::size_t i = 0; i < system_.size(); ++i)
    fields_.emplace_back(system_[i], model.settings().time.start);
  recovery_statistics_.quiet = true;
}

Fields SystemOnMesh::initial_value() const {
  const Timed timed("initial value");
  const Settings &settings = model_.settings();
  const Projection kind =
      settings.time.is_steady() ? Projection::l2 : settings.discretization.initial_projection();
  Fields u;
  for (const FieldOnMesh &field : fields_)
    u.push_back(project_initial_value(field.problem(), settings.time.start, kind, settings.solver));
  system_.set_values(u);
  return u;
}

bool SystemOnMesh::has_own_error(std::size_t field) const {
  const auto is_elliptic = [](const FieldOnMesh &one) {
    return one.problem().problem().is_elliptic();
  };
  return !is_elliptic(fields_[field]) || std::ranges::all_of(fields_, is_elliptic);
}

/// The initial values of elliptic fields are only a guess, and the first step of the other fields
/// needs the true ones.
void SystemOnMesh::solve_elliptic_fields(Fields &u) const {
  const DiscreteSystem elliptic = system_.variant([&](Problem problem) {
    const bool is_solved = !has_own_error(problem.field);
    problem.steady = true;
    return is_solved ? std::optional(std::move(problem)) : std::nullopt;
  });
  if (elliptic.size() == 0)
    return;
  const double t = model_.settings().time.start;
  Fields solution;
  States states;
  for (std::size_t i = 0; i < elliptic.size(); ++i) {
    const Vector &given = u[elliptic[i].problem().field];
    Vector &guess = solution.emplace_back(given);
    if (!elliptic[i].problem().has_initial_value)
      guess = first_guess(elliptic[i], t);
    states.push_back({.t = t, .previous = &given});
  }
  SolverStatistics statistics;
  statistics.quiet = true;
  try {
    saltus::solve_steady(elliptic, model_.settings().solver, statistics, states, solution);
    for (std::size_t i = 0; i < elliptic.size(); ++i)
      u[elliptic[i].problem().field].swap(solution[i]);
  } catch (const SolverFailure &) {
    // Only the equations of the other fields determine them, as for a multiplier. The first step
    // does that.
  } catch (const InputError &) {
    // Data need no value at the start itself. If they are at fault, the first step says so.
  }
  system_.set_values(u);
}

Vector SystemOnMesh::initial_state() const {
  Fields u = initial_value();
  for (std::size_t i = 0; i < u.size(); ++i)
    saltus::keep_bounds(system_[i], model_.settings().time.start, u[i]);
  system_.set_values(u);
  solve_elliptic_fields(u);
  const bool projected = model_.settings().discretization.initial_projection() == Projection::l2;
  StepVectors parts;
  for (std::size_t i = 0; i < u.size(); ++i)
    parts.push_back(fields_[i].storage_.initial(std::move(u[i]), projected));
  return pack(parts);
}

States SystemOnMesh::last_solves() const {
  States states;
  for (const FieldOnMesh &field : fields_)
    states.push_back(field.last_solve());
  return states;
}

States SystemOnMesh::results() const {
  States states;
  for (const FieldOnMesh &field : fields_)
    states.push_back(field.result());
  return states;
}

void SystemOnMesh::forget_solves() {
  for (FieldOnMesh &field : fields_) {
    field.last_ = {};
    field.has_own_result_ = false;
  }
}

void SystemOnMesh::solve_steady(Fields &u, const Fields *seen_by_penalty) {
  SALTUS_ASSERT_SIZE(u.size(), fields_.size());
  SALTUS_ASSERT(seen_by_penalty == nullptr || seen_by_penalty->size() == fields_.size());
  if (seen_by_penalty != nullptr)
    std::ranges::copy(*seen_by_penalty, previous_.begin());
  for (std::size_t i = 0; i < fields_.size(); ++i)
    fields_[i].last_ = {.t = model_.settings().time.start,
                        .previous = seen_by_penalty != nullptr ? &previous_[i] : nullptr};
  std::vector<Stabilization> stabilizations =
      saltus::solve_steady(system_, model_.settings().solver, *statistics_, last_solves(), u);
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    FieldOnMesh &field = fields_[i];
    field.stabilization_ = std::move(stabilizations[i]);
    field.last_.stabilization = &field.stabilization_;
    field.front_cells_ = field.stabilization_.front_count;
  }
}

void SystemOnMesh::predict(const Newton &newton, const States &states, double t,
                           Fields &guess) const {
  std::optional<Fields> predicted;
  for (std::size_t i = 0; i < fields_.size(); ++i)
    if (std::optional<Vector> one = fields_[i].predictor_.at(t)) {
      if (!predicted)
        predicted = guess;
      (*predicted)[i].swap(*one);
    }
  // Extrapolation of a high order misleads where the coefficients change much on the way.
  if (predicted && newton.is_nearly_linear_change(system_.at(states, previous_), *predicted))
    guess.swap(*predicted);
}

void SystemOnMesh::solve_with(Newton &newton, double t, double a, const Vector &z, Vector &u) {
  SALTUS_ASSERT(integrator_ != nullptr);
  // Where fronts stay, the plain form is tried ever more rarely, down to once in so many steps.
  constexpr std::uint64_t steps_between_plain_tries = 32;
  const std::uint64_t step = integrator_->steps() + 1;
  // The safe guess is the latest solution that was computed, and not extrapolated.
  const bool follows_solve = !solve_hashes_.empty() && fields_[0].last_.t <= t;
  Fields last;
  for (std::size_t i = 0; follows_solve && i < fields_.size(); ++i)
    last.push_back(last_solution_[i].u);
  const Fields &safe_guess = last.empty() ? previous_ : last;
  const Newton::Hints hints{&safe_guess,
                            std::has_single_bit(step) || step % steps_between_plain_tries == 0};

  const auto offset_in = [&](const StepVectors &offsets, std::size_t i) {
    return system_[i].problem().carries_storage() ? &offsets[i].stored : &offsets[i].u;
  };
  StepVectors offsets = unpack(z, system_);
  States states;
  for (std::size_t i = 0; i < fields_.size(); ++i)
    states.push_back({.t = integrator_->data_time(t),
                      .rate = a,
                      .offset = offset_in(offsets, i),
                      .previous = &previous_[i],
                      .step = integrator_->step_size()});
  Fields solution = solution_in(u, system_);
  if (solve_hashes_.empty() && t == integrator_->new_time())
    predict(newton, states, t, solution);
  const bool starts_from_safe_guess =
      !parallel::any(!std::ranges::equal(solution, safe_guess, std::ranges::equal));
  try {
    newton.solve(states, solution, hints);
  } catch (const SolverFailure &) {
    // A prediction can leave the range where the coefficients make sense; the last solution cannot.
    if (starts_from_safe_guess || newton.front_count() > 0)
      throw;
    solution = safe_guess;
    newton.solve(states, solution, hints);
  }

  const Timed timed("balance");
  std::vector<Stabilization> stabilizations = newton.stabilizations();
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    FieldOnMesh &field = fields_[i];
    StepVector &solved = last_solution_[i];
    last_offset_[i] = std::move(offsets[i]);
    solved.u.swap(solution[i]);
    field.stabilization_ = std::move(stabilizations[i]);
    field.front_cells_ = std::max(field.front_cells_, field.stabilization_.front_count);
    field.last_ = states[i];
    field.last_.u = &solved.u;
    field.last_.offset = offset_in(last_offset_, i);
    field.last_.stabilization = &field.stabilization_;
    // The sums s are unknowns too, with  ds/dt = a s + z = flows.
    const Flows &flows = field.last_flows_ = field.flow_meter_.measure(field.last_);
    const BalanceSums &known = last_offset_[i].sums;
    solved.sums = {(flows.inflow - known.inflow) / a, (flows.source - known.source) / a,
                   (flows.gross - known.gross) / a, (flows.uptake - known.uptake) / a};
    solved.stored = field.storage_.density(solved.u, field.last_.t);
  }
  u = pack(last_solution_);
  solve_hashes_.push_back(hash_of(u));
}

void SystemOnMesh::solve(double t, double a, const Vector &z, Vector &u) {
  if (!newton_)
    newton_.emplace(system_, model_.settings().solver, *statistics_);
  solve_with(*newton_, t, a, z, u);
}

Vector SystemOnMesh::derivative(double t, const Vector &packed) {
  SALTUS_ASSERT(integrator_ != nullptr);
  const Fields u = solution_in(packed, system_);
  system_.set_values(u);
  StepVectors parts;
  for (std::size_t i = 0; i < u.size(); ++i) {
    const DiscreteProblem &field = system_[i];
    const Problem &laws = field.problem();
    Stabilizer stabilizer(field);
    State state{.u = &u[i], .t = integrator_->data_time(t), .previous = &u[i]};
    stabilizer.set_factors(state);
    state.stabilization = &stabilizer.current();
    if (laws.obstacle || is_stiff(field, CoefficientRanges(field, state)))
      throw SolverFailure(
          "A stiff penalty turns the least error in u into a huge time derivative.");
    if (stabilizer.finds_fronts(state))
      throw SolverFailure("A front has no time derivative.");
    if (std::ranges::any_of(laws.materials, [](const Material &m) {
          return has_fields(m.storage.value_or(0).variables());
        }))
      throw SolverFailure("A Storage in other fields couples the time derivatives.");
    // The time derivative of an elliptic field enters no equation.
    StepVector &result = parts.emplace_back(
        StepVector{has_own_error(i) ? time_derivative(field, state) : Vector(u[i].size()), {}, {}});
    if (laws.carries_storage())
      result.stored = storage_derivative(field, state, result.u);
    state.offset = laws.carries_storage() ? &result.stored : &result.u;
    const Flows flows = fields_[i].flow_meter_.measure(state);
    result.sums = {flows.inflow, flows.source, flows.gross, flows.uptake};
  }
  return pack(parts);
}

void SystemOnMesh::release_solver() {
  newton_.reset();
  recovery_newton_.reset();
}

} // namespace saltus
