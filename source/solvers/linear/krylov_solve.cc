// How a LinearSolver chooses and runs its Krylov method.

#include <saltus/solvers/linear_solver.h>

#include "saddle_point.h"

#include <saltus/base/assertions.h>
#include <saltus/base/timer.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace saltus {
namespace {

/// The most iterations that a route gets while there is another to try.
constexpr unsigned route_iterations = 120;
/// A solve that is tentative, or can still turn to multipliers, gives up sooner.
constexpr unsigned trial_iterations = 40;
/// A SaddlePointSolver takes many iterations even where it works well.
constexpr unsigned saddle_point_iterations = 480;
/// The saddle point solver takes many iterations anyway, so restarting GMRES early adds few.
constexpr unsigned saddle_point_restart = 30;

} // namespace

Vector LinearSolver::row_scales() const {
  const Buffer<double> diagonal = jacobian_->diagonal();
  Vector scales(diagonal.size());
  std::transform(diagonal.begin(), diagonal.end(), scales.begin(),
                 [](double d) { return std::abs(d); });
  if (has_fronts(state_))
    state_.stabilization->average_front_cells(problem_.space(), scales);
  // An equation that has all but vanished must not turn its rounding into the whole residual.
  constexpr double rounding = 1e-14;
  const double least = rounding * scales.linfty_norm() + std::numeric_limits<double>::min();
  for (double &scale : scales)
    scale = std::max(scale, least);
  return scales;
}

OperatorFunction LinearSolver::pinned_jacobian() const {
  return OperatorFunction([this](Vector &result, const Vector &v) {
    if (saddle_point_)
      jacobian_->vmult_without_squares(result, v);
    else
      jacobian_->vmult(result, v);
    if (shift_ != 0)
      result.add(pin_ * v, pin_);
  });
}

void LinearSolver::precondition(Vector &result, const Vector &residual, const Vector *u) const {
  SALTUS_ASSERT(has_preconditioner());
  // A SaddlePointSolver has no preconditioner for u alone, so one cycle of GMRES stands for it.
  constexpr KrylovControl rough{.tolerance = 1e-3, .max_iterations = saddle_point_restart};
  if (saddle_point_)
    saddle_point_->solve(pinned_jacobian(), result, residual, u, rough, saddle_point_restart);
  else
    preconditioner_->vmult(result, residual);
}

void LinearSolver::multiply(Vector &result, const Vector &x) const {
  jacobian_->vmult(result, x);
  if (shift_ != 0)
    result.add(pin_ * x, pin_);
}

unsigned LinearSolver::iteration_limit(double tolerance, bool tentative) const {
  const auto most = static_cast<unsigned>(settings_.max_linear_iterations);
  if (!reuse_.is_fresh())
    return reuse_.iteration_limit(tolerance);
  if (tentative || can_turn_to_multipliers())
    return std::min(most, trial_iterations);
  if (routes_.size() > 1)
    return std::min(most, saddle_point_ ? saddle_point_iterations : route_iterations);
  return most;
}

bool LinearSolver::is_symmetric() const {
  const bool own_terms_are_symmetric =
      !problem_.method().form->has_own_terms() ||
      (jacobian_->face_terms() && !jacobian_->face_terms()->has_pairs);
  return problem_.is_symmetric() && !has_fronts(state_) && own_terms_are_symmetric &&
         (route().kind == Route::multigrid || route().kind == Route::amg);
}

KrylovResult LinearSolver::iterate(Vector &x, const Vector &right_side, double tolerance,
                                   bool tentative) {
  const Timed timed("linear solves");
  const OperatorFunction preconditioner([&](Vector &result, const Vector &v) {
    preconditioner_->vmult(result, v);
    if (has_fronts(state_))
      state_.stabilization->average_front_cells(problem_.space(), result);
  });
  // Rounding in a stiff matrix's product would mislead GMRES; Newton's loop refines instead.
  const bool is_refined = is_badly_scaled() || !problem_.weak_form().traits().linear;
  const bool factors_are_exact = reuse_.is_fresh() && shift_ == 0;
  if (route().kind == Route::direct && (stiff_ || (is_refined && factors_are_exact))) {
    x.reinit(right_side, true);
    preconditioner.vmult(x, right_side);
    return {.iterations = 1, .reduction = tolerance, .converged = std::isfinite(x.l2_norm())};
  }
  const OperatorFunction pinned = pinned_jacobian();
  const KrylovControl control{.tolerance = tolerance,
                              .max_iterations = iteration_limit(tolerance, tentative),
                              .watches_updates = true};
  if (saddle_point_) {
    return saddle_point_->solve(pinned, x, right_side, state_.u, control,
                                std::min(saddle_point_restart, restart_length(right_side.size())));
  }
  if (is_symmetric() && definite_) {
    const KrylovResult result = conjugate_gradients(pinned, preconditioner, x, right_side, control);
    definite_ = !result.indefinite;
    if (definite_)
      return result;
  }
  if (is_badly_scaled())
    return row_scaled_gmres(pinned, preconditioner, row_scales(), x, right_side, control);
  return gmres(pinned, preconditioner, x, right_side, control, restart_length(right_side.size()));
}

} // namespace saltus
