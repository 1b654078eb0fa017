// Step control: what an error is relative to, and the step size that it allows.

#include <saltus/time/integrator.h>

#include "field_range.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace saltus {
namespace {

/// A scale that has grown by this factor is likely to go on growing.
constexpr double quick_growth = 2;
/// A look ahead covers one part in so many of the run.
constexpr double look_aheads_per_run = 100;

} // namespace

void Integrator::update_error_scales(SteppedSystem &system, const std::vector<Interval> &before,
                                     double stop) {
  constexpr double unit_roundoff = 1e-16;
  bool is_flat = false;
  for (std::size_t field = 0; field < scales_.size(); ++field) {
    ErrorScale &scale = scales_[field];
    scale.values.include(before[field]);
    // What lies below the rounding of an earlier solution is not worth following.
    scale.least = std::max(scale.least, unit_roundoff * before[field].magnitude());
    if (settings_.tolerance && progress_.steps == 0)
      scale.at_last_look_ahead = std::max(scale.at_last_look_ahead, scale.of(before[field]));
    is_flat = is_flat || (before[field].width() == 0 && system.has_own_error(field));
  }
  const bool starts_flat = progress_.steps == 0 && time() >= look_ahead_end_ && is_flat;
  if (settings_.tolerance && (needs_look_ahead(system, before) || starts_flat))
    look_ahead(system, stop);
}

bool Integrator::needs_look_ahead(const SteppedSystem &system,
                                  const std::vector<Interval> &ranges) const {
  bool has_grown = false;
  for (std::size_t field = 0; field < scales_.size(); ++field)
    has_grown = has_grown || (system.has_own_error(field) &&
                              scales_[field].of(ranges[field]) >
                                  quick_growth * scales_[field].at_last_look_ahead);
  // After the first step, only the data or another field can set a field at rest in motion.
  const bool may_start_moving = events_.any() || progress_.steps == 0 || scales_.size() > 1;
  return has_grown && time() >= look_ahead_end_ && may_start_moving;
}

void Integrator::look_ahead(SteppedSystem &system, double stop) {
  const double proposal =
      std::exchange(progress_.proposal, settings_.duration() / look_aheads_per_run);
  choose_size(stop);
  progress_.proposal = proposal;
  look_ahead_end_ = new_time_;
  const std::vector<Interval> before = field_ranges(system, solution());
  for (std::size_t field = 0; field < scales_.size(); ++field)
    scales_[field].at_last_look_ahead = scales_[field].of(before[field]);
  try {
    const std::vector<Interval> values = field_ranges(system, advance(system, false).u, before);
    for (std::size_t field = 0; field < scales_.size(); ++field)
      if (ErrorScale &scale = scales_[field];
          scale.of(values[field]) > quick_growth * scale.at_last_look_ahead)
        scale.at_last_look_ahead = scale.least = scale.of(values[field]);
  } catch (const SolverFailure &) {
    // The steps that succeed will give the scale instead.
  }
}

double Integrator::control_factor(const SteppedSystem &system,
                                  const std::vector<Interval> &present) {
  // An error below this share of the solution is rounding, which no smaller step removes.
  constexpr double rounding = 1e-14;
  // More than any step grows.
  constexpr double factor_without_error = 1e3;
  double least = HUGE_VAL;
  for (std::size_t field = 0; field < scales_.size(); ++field) {
    if (!system.has_own_error(field))
      continue;
    double error = field_range(system, result_.error, field).magnitude();
    double allowed = *settings_.tolerance * scales_[field].of(present[field]) +
                     settings_.absolute_tolerance + rounding * present[field].magnitude();
    if (const auto relative = system.relative_error(result_, field);
        relative && *relative * allowed < error * *settings_.tolerance) {
      error = *relative;
      allowed = *settings_.tolerance;
    }
    const double factor =
        error == 0 ? factor_without_error : std::pow(allowed / error, 1.0 / result_.error_order);
    if (std::isnan(factor))
      return factor;
    least = std::min(least, factor);
  }
  return least;
}

bool Integrator::has_grown_smoothly() const {
  // Margins, so that equal steps and those right at the limit count as smooth.
  constexpr double least_ratio = 0.999, growth_margin = 1.05;
  double later = size_;
  for (const Level &level : past_) {
    const double growth = std::exchange(later, level.step) / level.step;
    if (level.step > 0 &&
        (growth < least_ratio || growth > growth_margin * properties_.smooth_growth))
      return false;
  }
  return true;
}

double Integrator::growth_after_success(double factor) const {
  // The next step aims below the tolerance, so that it is seldom rejected.
  constexpr double safety = 0.85;
  // A smaller gain is not worth a new Jacobian.
  constexpr double least_growth = 1.2;
  // A scheme that bears only a slower steady growth may leap, where that gains much.
  constexpr double slow_growth = 1.5, least_leap = 3, greatest_leap = 5;

  const double wanted = safety * factor;
  if (wanted >= least_leap && properties_.smooth_growth < slow_growth && has_grown_smoothly())
    return std::min(wanted, greatest_leap);
  if (wanted > 1 && wanted < least_growth)
    return 1;
  return std::min(wanted, properties_.smooth_growth);
}

} // namespace saltus
