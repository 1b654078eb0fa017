#include <saltus/solvers/stopping_rule.h>

#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/space/space.h>

#include <iomanip>

namespace saltus {
namespace {

/// An error below this share of the level is rounding.
constexpr double rounding = 1e-14;
/// Corrections that stop falling below these shares are rounding too, magnified by the solve.
constexpr double noise_of_variation = 1e-7, noise_of_level = 1e-12;
/// A step's error counts against 100 times its change, since the errors of all steps add up; but
/// against no less than a hundredth of the variation.
constexpr double steps_in_a_run = 100;

} // namespace

void warn_of_rounding(double correction, double variation) {
  static const std::string opening = "Rounding has taken digits of the solution: ";
  const auto &given = log::warnings();
  if (std::any_of(given.begin(), given.end(),
                  [](const auto &text) { return text.starts_with(opening); }))
    return;
  log::warning(
      opening, "the solver's corrections stay at ", std::setprecision(2), correction,
      ", where the solution varies by ", variation,
      ". Coefficients differ by too many orders of magnitude, or little fixes the level of "
      "u in some part. Lower the contrast: beyond 1e8 it seldom changes the answer.");
}

StoppingRule::StoppingRule(double tolerance, const Vector &first_guess, const Vector *previous,
                           bool residual_has_floor)
    : tolerance_(tolerance), previous_(previous), residual_has_floor_(residual_has_floor) {
  measure(first_guess);
  first_level_ = level_;
}

void StoppingRule::measure(const Vector &u) {
  const Interval range = nodal_interval(u);
  // A solution that is zero has no level of its own.
  level_ = std::max(range.magnitude(), 1e-3 * first_level_);
  scale_ = variation_ = range.width();
  if (previous_ == nullptr)
    return;
  double change = 0;
  for (std::size_t i = 0; i < u.size(); ++i)
    change = std::max(change, std::abs(u[i] - (*previous_)[i]));
  change = parallel::max(change);
  variation_ = std::max(variation_, change);
  scale_ = std::clamp(steps_in_a_run * change, variation_ / steps_in_a_run, variation_);
}

double StoppingRule::target() const { return tolerance_ * scale_ + rounding * level_; }

void StoppingRule::restart() {
  last_correction_ = expected_ = unknown;
  small_ones_ = stagnant_ones_ = 0;
}

auto StoppingRule::judge(const Iteration &iteration) -> Verdict {
  const double correction = iteration.correction;
  const double residual_ratio = iteration.residual_after / iteration.residual_before;
  const bool is_first = last_correction_ == unknown;
  const double ratio = is_first ? 1 : correction / last_correction_;
  // Newton's method squares that ratio, where the residual confirms it.
  const double next_ratio =
      residual_has_floor_ ? ratio : std::max(ratio * std::min(10 * ratio, 1.0), residual_ratio);
  const double theta = std::max(next_ratio, iteration.linear_tolerance);
  const double error = correction * (theta < 0.5 ? theta / (1 - theta) : 1);
  last_correction_ = correction;
  expected_ = residual_has_floor_ ? unknown : correction * std::min(residual_ratio, 1.0);
  first_residual_ = first_residual_ > 0 ? first_residual_ : iteration.residual_before;
  all_mild_ = all_mild_ && iteration.mild;

  const bool stagnant = !is_first && ratio > 0.5;
  const bool small =
      error <= target() ||
      (stagnant && correction <= noise_of_variation * variation_ + noise_of_level * level_);
  small_ones_ = small ? small_ones_ + 1 : 0;
  stagnant_ones_ = !iteration.mild           ? 0
                   : stagnant && ratio > 0.9 ? stagnant_ones_ + 1
                                             : std::max(stagnant_ones_ - 1, 0);

  const bool residual_is_small = iteration.residual_after <= 10 * tolerance_ * first_residual_;
  // Near a point where a law is singular, the residual may never fall.
  const bool stays_small = small_ones_ >= 3 && ratio < 2 && residual_ratio > 0.5;
  if (small && (all_mild_ || residual_is_small || stays_small))
    return Verdict::converged;
  return stagnant_ones_ >= 3 ? Verdict::stalled : Verdict::go_on;
}

} // namespace saltus
