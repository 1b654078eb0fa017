#include <saltus/solvers/stopping_rule.h>

#include <saltus/base/assertions.h>
#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/space/space.h>

#include <algorithm>
#include <cmath>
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
/// Corrections or residuals stagnate if each is above this share of the last.
constexpr double stagnant_ratio = 0.5;
/// Corrections stall if each is above this share of the last.
constexpr double stalled_ratio = 0.9;
/// So many iterations make a trend, where one could be chance.
constexpr int trend_length = 3;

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
  take_scales(first_guess);
  first_level_ = level_;
}

void StoppingRule::take_scales(const Vector &u) {
  const Interval range = nodal_interval(u);
  // A solution that is zero has no level of its own, and gets this share of the first guess's.
  constexpr double least_share = 1e-3;
  level_ = std::max(range.magnitude(), least_share * first_level_);
  scale_ = variation_ = range.width();
  if (previous_ == nullptr)
    return;
  SALTUS_ASSERT(previous_->size() >= u.size());
  double change = 0;
  for (std::size_t i = 0; i < u.size(); ++i)
    change = std::max(change, std::abs(u[i] - (*previous_)[i]));
  change = parallel::max(change);
  variation_ = std::max(variation_, change);
  scale_ = std::clamp(steps_in_a_run * change, variation_ / steps_in_a_run, variation_);
}

double StoppingRule::allowed_error() const { return tolerance_ * scale_ + rounding * level_; }

void StoppingRule::restart() {
  last_correction_ = expected_ = unknown;
  small_count_ = stall_count_ = 0;
}

double StoppingRule::contraction(double correction_ratio, double residual_ratio,
                                 double linear_tolerance) const {
  // Newton's method squares the ratio of its corrections. That is believed with this margin, and
  // as far as the residual confirms it.
  constexpr double margin = 10;
  const double next_ratio =
      residual_has_floor_
          ? correction_ratio
          : std::max(correction_ratio * std::min(margin * correction_ratio, 1.0), residual_ratio);
  return std::max(next_ratio, linear_tolerance);
}

bool StoppingRule::error_is_small(double correction, double theta) const {
  return correction * (theta < 0.5 ? theta / (1 - theta) : 1) <= allowed_error();
}

bool StoppingRule::is_noise(double correction) const {
  return correction <= noise_of_variation * variation_ + noise_of_level * level_;
}

auto StoppingRule::judge(const Iteration &iteration) -> Verdict {
  // The residual confirms a small error if it has fallen by the tolerance, but for this factor.
  constexpr double residual_allowance = 10;
  // Corrections that grow by this factor are leaving, however small they are.
  constexpr double diverging_ratio = 2;

  const double correction = iteration.correction;
  const double residual_ratio = iteration.residual_after / iteration.residual_before;
  const bool is_first = last_correction_ == unknown;
  const double ratio = is_first ? 1 : correction / last_correction_;
  last_correction_ = correction;
  expected_ = residual_has_floor_ ? unknown : correction * std::min(residual_ratio, 1.0);
  first_residual_ = first_residual_ > 0 ? first_residual_ : iteration.residual_before;
  all_nearly_linear_ = all_nearly_linear_ && iteration.nearly_linear;

  const double theta = contraction(ratio, residual_ratio, iteration.linear_tolerance);
  const bool stagnant = !is_first && ratio > stagnant_ratio;
  const bool small = error_is_small(correction, theta) || (stagnant && is_noise(correction));
  small_count_ = small ? small_count_ + 1 : 0;
  if (!iteration.nearly_linear)
    stall_count_ = 0;
  else if (stagnant && ratio > stalled_ratio)
    ++stall_count_;
  else
    stall_count_ = std::max(stall_count_ - 1, 0);

  const bool residual_is_small =
      iteration.residual_after <= residual_allowance * tolerance_ * first_residual_;
  // Near a point where a law is singular, the residual may never fall.
  const bool stays_small =
      small_count_ >= trend_length && ratio < diverging_ratio && residual_ratio > stagnant_ratio;
  if (small && (all_nearly_linear_ || residual_is_small || stays_small))
    return Verdict::converged;
  return stall_count_ >= trend_length ? Verdict::stalled : Verdict::go_on;
}

} // namespace saltus
