#include "stage.h"

#include <saltus/base/timer.h>
#include <saltus/solvers/projection.h>

namespace saltus {

Stage::Stage(const Model &model, std::shared_ptr<const Space> space,
             std::shared_ptr<SolverStatistics> statistics, std::vector<double> ramps)
    : model_(model), problem_(model.solved_form(), std::move(space), std::move(ramps)),
      statistics_(std::move(statistics)),
      newton_(std::in_place, problem_, model.settings().solver, *statistics_) {}

Vector Stage::initial_value() const {
  const Timed timed("initial value");
  const Settings &settings = model_.settings();
  const Projection kind =
      settings.time.is_steady() ? Projection::l2 : settings.discretization.initial_projection();
  return project_initial_value(problem_, settings.time.start, kind, settings.solver);
}

void Stage::adopt(const Space &from, const std::vector<Vector *> &functions) const {
  std::vector<Vector> moved = transfer(from, {functions.begin(), functions.end()}, space());
  for (std::size_t i = 0; i < moved.size(); ++i) {
    if (problem_.is_continuous())
      make_continuous(problem_.unknowns(), moved[i]);
    functions[i]->swap(moved[i]);
  }
}

void Stage::solve_steady(Vector &u, const Vector *seen_by_penalty) {
  last_previous_ = seen_by_penalty != nullptr ? *seen_by_penalty : Vector();
  last_ = {.t = model_.settings().time.start,
           .previous = seen_by_penalty != nullptr ? &last_previous_ : nullptr};
  newton_->solve(last_, u);
}

void Stage::solve(double t, double a, const Vector &z, Vector &u) {
  last_offset_ = z;
  last_previous_ = integrator_->solution();
  last_ = {.u = &last_u_,
           .t = t,
           .rate = a,
           .offset = &last_offset_,
           .previous = &last_previous_,
           .step = integrator_->step_size()};
  try {
    newton_->solve(last_, u);
  } catch (const SolverFailure &) {
    // A prediction can leave the range where the coefficients make sense; the last solution cannot.
    u = last_previous_;
    newton_->solve(last_, u);
  }
  last_u_ = u;
}

Vector Stage::derivative(double t, const Vector &u) {
  const State state{.u = &u, .t = t, .previous = &u};
  if (model_.problem().obstacle || is_stiff(problem_, Survey(problem_, state)))
    throw SolverFailure("A stiff penalty turns the least error in u into a huge time derivative.");
  return time_derivative(problem_, state);
}

} // namespace saltus
