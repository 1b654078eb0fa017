#include "stage.h"

#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/solvers/projection.h>
#include <saltus/solvers/steady.h>

#include <bit>

namespace saltus {

Stage::Stage(const Model &model, std::shared_ptr<const Space> space,
             std::shared_ptr<SolverStatistics> statistics, std::vector<double> ramps)
    : model_(model), problem_(model.solved_form(), std::move(space), std::move(ramps)),
      statistics_(std::move(statistics)), stock_(problem_, model.settings().time.start),
      flow_meter_(problem_), shock_speed_(problem_) {
  settler_statistics_.quiet = true;
}

Vector Stage::initial_value() const {
  const Timed timed("initial value");
  const Settings &settings = model_.settings();
  const Projection kind =
      settings.time.is_steady() ? Projection::l2 : settings.discretization.initial_projection();
  return project_initial_value(problem_, settings.time.start, kind, settings.solver);
}

Vector Stage::initial_state() const {
  Vector u = initial_value();
  saltus::keep_bounds(problem_, model_.settings().time.start, u);
  const bool projected = model_.settings().discretization.initial_projection() == Projection::l2;
  return stock_.initial(std::move(u), projected).packed();
}

void Stage::solve_steady(Vector &u, const Vector *seen_by_penalty) {
  previous_ = seen_by_penalty != nullptr ? *seen_by_penalty : Vector();
  last_ = {.t = model_.settings().time.start,
           .previous = seen_by_penalty != nullptr ? &previous_ : nullptr};
  stabilization_ = saltus::solve_steady(problem_, model_.settings().solver, *statistics_, last_, u);
  last_.stabilization = &stabilization_;
  front_cells_ = stabilization_.front_count;
}

void Stage::solve_with(Newton &newton, double t, double a, const Vector &z, Vector &u) {
  // Where fronts stay, the plain form is tried ever more rarely, down to once in so many steps.
  constexpr std::uint64_t steps_between_doubts = 32;
  const std::uint64_t step = integrator_->steps() + 1;
  const bool follows_solve = !fingerprints_.empty() && last_.t <= t;
  const Vector &safe_guess = follows_solve ? last_solution_.u : previous_;
  const Newton::Hints hints{&safe_guess,
                            std::has_single_bit(step) || step % steps_between_doubts == 0};

  StepVector offset = unpack(z);
  const bool carried = problem_.problem().carries_storage();
  State state{.t = integrator_->data_time(t),
              .rate = a,
              .offset = carried ? &offset.stored : &offset.u,
              .previous = &previous_,
              .step = integrator_->step_size()};
  Vector solution = solution_in(u);
  if (fingerprints_.empty() && t == integrator_->new_time())
    if (std::optional<Vector> predicted = predictor_.at(t)) {
      // A long memory misleads where the laws change on the way.
      State before = state;
      before.u = &previous_;
      if (newton.is_mild_change(before, *predicted))
        solution.swap(*predicted);
    }
  const bool is_safe =
      !parallel::any(!std::equal(solution.begin(), solution.end(), safe_guess.begin()));
  try {
    newton.solve(state, solution, hints);
  } catch (const SolverFailure &) {
    // A prediction can leave the range where the coefficients make sense; the last solution cannot.
    if (is_safe || newton.stabilization().front_count > 0)
      throw;
    solution = safe_guess;
    newton.solve(state, solution, hints);
  }

  last_offset_ = std::move(offset);
  last_solution_.u.swap(solution);
  stabilization_ = newton.stabilization();
  front_cells_ = std::max(front_cells_, stabilization_.front_count);
  last_ = state;
  last_.u = &last_solution_.u;
  last_.offset = carried ? &last_offset_.stored : &last_offset_.u;
  last_.stabilization = &stabilization_;

  // The sums are unknowns too, whose derivatives are the flows.
  const Timed timed("balance");
  const Flows &flows = last_flows_ = flow_meter_.measure(last_);
  const BalanceSums &known = last_offset_.sums;
  last_solution_.sums = {(flows.inflow - known.inflow) / a, (flows.source - known.source) / a,
                         (flows.gross - known.gross) / a, (flows.uptake - known.uptake) / a};
  last_solution_.stored = stock_.density(last_solution_.u, last_.t);
  u = last_solution_.packed();
  fingerprints_.push_back(fingerprint(u));
}

void Stage::solve(double t, double a, const Vector &z, Vector &u) {
  if (!newton_)
    newton_.emplace(problem_, model_.settings().solver, *statistics_);
  solve_with(*newton_, t, a, z, u);
}

Vector Stage::derivative(double t, const Vector &packed) {
  const Vector u = solution_in(packed);
  Stabilizer stabilizer(problem_);
  State state{.u = &u, .t = integrator_->data_time(t), .previous = &u};
  stabilizer.set_factors(state);
  state.stabilization = &stabilizer.current();
  if (model_.problem().obstacle || is_stiff(problem_, Survey(problem_, state)))
    throw SolverFailure("A stiff penalty turns the least error in u into a huge time derivative.");
  if (stabilizer.finds_fronts(state))
    throw SolverFailure("A front has no time derivative.");

  StepVector result{time_derivative(problem_, state), {}, {}};
  if (problem_.problem().carries_storage())
    result.stored = storage_derivative(problem_, state, result.u);
  state.offset = problem_.problem().carries_storage() ? &result.stored : &result.u;
  const Flows flows = flow_meter_.measure(state);
  result.sums = {flows.inflow, flows.source, flows.gross, flows.uptake};
  return result.packed();
}

void Stage::release_solver() {
  newton_.reset();
  settler_.reset();
}

} // namespace saltus
