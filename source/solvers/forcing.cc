#include <saltus/solvers/forcing.h>

#include <algorithm>

namespace saltus {
namespace {

/// Newton's method seldom gains more in one step, so solving further would be wasted.
constexpr double tightest = 3e-6;
/// A correction that is less accurate says little about the error.
constexpr double loosest = 1e-2;
/// The share of what may be left that the linear solve takes.
constexpr double share = 0.3;

} // namespace

double Forcing::cautious(const StoppingRule &rule, bool has_obstacle) {
  return std::clamp(share * rule.target() / rule.expected_correction(), has_obstacle ? 0 : tightest,
                    loosest);
}

double Forcing::from_experience(double residual, const StoppingRule &rule, bool is_first) const {
  const double to_finish = is_first ? for_linear(residual, rule) : cautious(rule, false);
  return std::clamp(std::max(to_finish, share * curvature_ * residual), tightest, loosest);
}

double Forcing::for_linear(double residual, const StoppingRule &rule) const {
  return first_response_ > 0
             ? std::min(share * rule.target() / (first_response_ * residual), loosest)
             : 0;
}

void Forcing::learn(const StoppingRule::Iteration &iteration) {
  const double before = iteration.residual_before;
  first_response_ = iteration.correction / before;
  const double seen = iteration.residual_after / (before * before);
  // Unless it exceeds what the linear solve may have left, it is only a bound.
  if (iteration.residual_after > 1.5 * iteration.linear_tolerance * before)
    curvature_ = seen;
  else
    curvature_ = std::min(curvature_, seen) / 2;
}

} // namespace saltus
