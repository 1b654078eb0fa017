#include <saltus/solvers/forcing.h>

#include <algorithm>

namespace saltus {
namespace {

/// Newton's method seldom gains more in one step, so solving further would be wasted.
constexpr double tightest = 3e-6;
/// A correction that is less accurate says little about the error.
constexpr double loosest = 1e-2;
/// The share of the error or residual that may remain which the linear solve may leave.
constexpr double share = 0.3;

} // namespace

double Forcing::without_history(const StoppingRule &rule, bool has_obstacle) {
  return std::clamp(share * rule.allowed_error() / rule.expected_correction(),
                    has_obstacle ? 0 : tightest, loosest);
}

double Forcing::from_history(double residual, const StoppingRule &rule, bool is_first) const {
  const double to_finish = is_first ? for_linear(residual, rule) : without_history(rule, false);
  return std::clamp(std::max(to_finish, share * quadratic_factor_ * residual), tightest, loosest);
}

double Forcing::for_linear(double residual, const StoppingRule &rule) const {
  return correction_per_residual_ > 0
             ? std::min(share * rule.allowed_error() / (correction_per_residual_ * residual),
                        loosest)
             : 0;
}

void Forcing::learn(const StoppingRule::Iteration &iteration) {
  const double before = iteration.residual_before;
  correction_per_residual_ = iteration.correction / before;
  const double seen = iteration.residual_after / (before * before);
  // The residual shows the nonlinearity only if it exceeds, by this margin, what the linear solve
  // may have left. Otherwise it is only a bound, and the estimate is lowered.
  constexpr double margin = 1.5;
  if (iteration.residual_after > margin * iteration.linear_tolerance * before)
    quadratic_factor_ = seen;
  else
    quadratic_factor_ = std::min(quadratic_factor_, seen) / 2;
}

} // namespace saltus
