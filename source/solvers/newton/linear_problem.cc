// One linear field: one solve, and then iterative refinement with the true residual wherever that
// solve may have fallen short.

#include <saltus/solvers/newton.h>

#include <saltus/base/assertions.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// The reduction asked of each refining solve. It need only gain a few digits.
constexpr double refinement_tolerance = 1e-3;
/// A correction this far above the variation is mostly level, and the tolerance was spent on that.
constexpr double mostly_level = 100;
/// The solves allowed beyond Max Newton iterations, so that refinement runs even if that is 1.
constexpr int extra_solves = 2;

/// Lends the memory of a vector of zeros to a linear solve, whose vectors set a run's peak.
class ReleasedWhileZero {
public:
  ReleasedWhileZero(Vector &u, bool is_zero) : u_(u), size_(u.size()) {
    if (is_zero)
      Vector().swap(u);
  }
  ReleasedWhileZero(const ReleasedWhileZero &) = delete;
  ReleasedWhileZero &operator=(const ReleasedWhileZero &) = delete;
  ~ReleasedWhileZero() {
    if (u_.size() != size_)
      u_.reinit(size_);
  }

private:
  Vector &u_;
  std::size_t size_;
};

} // namespace

bool Newton::solve_linear(const States &states, Iterate &iterate) {
  SALTUS_ASSERT_SIZE(fields_.size(), 1);
  const State &state = states[0];
  Field &field = fields_[0];
  LinearSolver &linear = linear_->field(0);
  Vector &u = iterate.u[0];
  StoppingRule rule(settings_.linear_tolerance, u, problem().steady ? nullptr : state.previous,
                    /*residual_has_floor=*/true);
  iterations_ = iterate.residual_norm > 0 ? 1 : 0;
  const bool from_zero = u.linfty_norm() == 0;
  linear.linearize(from_zero ? state : system_.at(states, iterate.u)[0]);
  Vector step;
  double correction = 0;
  for (int count = 0; count < settings_.max_newton_iterations + extra_solves; ++count) {
    if (iterate.residual_norm == 0)
      return true;
    double wanted = refinement_tolerance;
    if (count == 0)
      wanted = is_well_scaled_step() ? field.forcing.for_linear(iterate.residual_norm, rule) : 0;
    const double tolerance = std::max(settings_.linear_tolerance, wanted);
    if (from_zero && count == 1)
      linear.linearize(system_.at(states, iterate.u)[0]);
    bool trusted = false;
    {
      const ReleasedWhileZero zero(u, from_zero && count == 0);
      trusted = linear.solve(step, iterate.residual[0], tolerance);
    }
    field.problem.add_correction(u, -1, step);
    correction = step.linfty_norm();
    rule.take_scales(u);
    if (count == 0)
      field.forcing.learn({correction, iterate.residual_norm, 0, tolerance, true});
    const bool is_close =
        tolerance == settings_.linear_tolerance || tolerance * correction <= rule.allowed_error();
    if (count == 0 && trusted && is_close && correction <= mostly_level * rule.variation())
      return true;
    // Only the corrections count, so the norms of the residual are given as 1.
    const StoppingRule::Verdict verdict = rule.judge({correction, 1, 1, tolerance, true});
    if (verdict == StoppingRule::Verdict::converged)
      return true;
    if (verdict == StoppingRule::Verdict::stalled)
      break;
    evaluate(states, iterate);
    if (!std::isfinite(iterate.residual_norm))
      return false;
  }
  warn_of_rounding(correction, rule.variation());
  return true;
}

} // namespace saltus
