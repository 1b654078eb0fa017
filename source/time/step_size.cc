// Where the next step ends: on the grid of fixed steps, at stops and switches, and before pulses.

#include <saltus/time/integrator.h>

#include <saltus/base/log.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace saltus {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
/// The last steps before a stop are evened out, so that none is tiny.
constexpr double evened_steps = 4;
/// The most switches that are followed within one fixed step.
constexpr int most_switches = 200;
/// The least share of a datum's amplitude that step control follows, and that fixed steps warn of.
constexpr double followed_pulse = 1e-4, reported_pulse = 0.05;

} // namespace

double Integrator::stop_at_switch(double stop, double limit) {
  const double t = time();
  const double rounding = has_fixed_steps()
                              ? time_slack_ * nominal_step_
                              : TimeSettings::least_relative_step * std::abs(t + limit) +
                                    least_share_of_run * settings_.duration();
  const double last = std::min(stop, t + (evened_steps + 1) * limit) + rounding;
  switch_ = events_.next_switch({t - rounding, last});
  for (int count = 0; switch_ && switch_->after <= t + rounding; ++count) {
    between_switches_.low = switch_->after;
    switch_ = count < most_switches ? events_.next_switch({switch_->after, last}) : std::nullopt;
  }
  if (switch_ && has_fixed_steps() && recent_switches_ >= most_switches &&
      switch_->after < t + nominal_step_ / most_switches) {
    log::warning(settings_.section.place("Step"), ": the data switch more than ", most_switches,
                 " times within a step, which the steps do not resolve. Give their mean over the "
                 "switches instead, or a smaller Step.");
    switch_.reset();
  }
  if (!switch_)
    return stop;
  between_switches_.high = switch_->before;
  return switch_->after < stop - rounding ? switch_->after : stop;
}

void Integrator::stop_at_pulse() {
  const auto find = [&](double share) {
    return events_.hidden_pulse({data_time(time()), data_time(new_time_)}, share);
  };
  if (has_fixed_steps()) {
    if (const auto pulse = warned_of_pulse_ ? std::nullopt : find(reported_pulse)) {
      warned_of_pulse_ = true;
      log::warning(pulse->place, ": changes near t = ", pulse->time, " faster than steps of ",
                   size_,
                   " resolve, so they pass over it. Use a smaller Time/Step, or Time/Tolerance.");
    }
    return;
  }
  for (auto pulse = find(followed_pulse); pulse && pulse->time - time() > smallest_step();
       pulse = find(followed_pulse)) {
    new_time_ = pulse->time;
    size_ = new_time_ - time();
    switch_.reset();
  }
}

void Integrator::choose_size(double stop) {
  const double t = time();
  double limit = std::min(progress_.proposal, settings_.largest_step.value_or(progress_.proposal));
  const double resolution = has_fixed_steps() ? time_slack_ * nominal_step_
                                              : TimeSettings::least_relative_step * std::abs(t);
  if (const auto next_stop =
          std::upper_bound(settings_.stops.begin(), settings_.stops.end(), t + resolution);
      next_stop != settings_.stops.end() && *next_stop < stop - resolution)
    stop = *next_stop;
  if (has_fixed_steps()) {
    // Steps keep to the times Start + n Step, whatever has cut one short.
    const double next =
        settings_.start +
        (std::floor((t - settings_.start) / nominal_step_ + time_slack_) + 1) * nominal_step_;
    stop = next < stop - resolution ? next : stop;
    limit = std::min(limit, nominal_step_);
  }
  between_switches_ = {-infinity, infinity};
  switch_.reset();
  if (settings_.finds_switches)
    stop = stop_at_switch(stop, limit);

  const double remaining = stop - t;
  const double count = std::max(std::ceil(remaining / limit - time_slack_), 1.0);
  size_ = count > evened_steps ? limit : remaining / count;
  new_time_ = count == 1 ? stop : t + size_;
  if (count > 1)
    switch_.reset();
  stop_at_pulse();
  // The very same size lets the solver keep its Jacobian.
  for (const double usual : {past_.front().step, nominal_step_})
    if (std::abs(size_ - usual) <= std::min(settings_.rounding(), time_slack_ * usual))
      size_ = usual;
}

} // namespace saltus
