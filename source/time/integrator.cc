#include <saltus/time/integrator.h>

#include "field_range.h"

#include <saltus/time/schemes.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// Without Time/Step, the nominal step is this share of the run.
constexpr double default_step_share = 1e-4;
/// Without Time/Smallest step, a step may shrink to this share of the nominal one.
constexpr double default_smallest_share = 1e-6;
/// A step whose solver fails is cut by the first factor. Without step control, the steps then grow
/// back to the nominal one by the second.
constexpr double cut_after_failure = 0.25, regrowth = 2;
/// A step whose error is too large is repeated at this share of the size that would just do, so
/// that it seldom fails twice, but is never cut by more than `deepest_cut`.
constexpr double retry_safety = 0.8, deepest_cut = 0.1;

/// A solution that has decayed this far is zero: soon the squares in its norms would underflow.
void drop_if_vanished(const SteppedSystem &system, Vector &x) {
  constexpr double vanished = 1e-120;
  for (std::size_t field = 0; field < system.field_count(); ++field)
    if (field_range(system, x, field).magnitude() < vanished)
      std::fill_n(x.begin() + field * system.solution_size(x), system.solution_size(x), 0.0);
}

} // namespace

Integrator::Integrator(const TimeSettings &settings, Vector initial_value, double step_scale,
                       bool externally_controlled, DataEvents events)
    : settings_(settings), properties_(settings.stepper->properties()),
      externally_controlled_(externally_controlled),
      nominal_step_(step_scale * settings.step.value_or(default_step_share * settings.duration())),
      events_(std::move(events)), progress_{.time = settings.start, .proposal = nominal_step_} {
  if (has_fixed_steps())
    time_slack_ = std::max(time_slack_, settings.rounding() / nominal_step_);
  past_.push_back({.u = std::move(initial_value)});
}

double Integrator::smallest_step() const {
  double usual = default_smallest_share * nominal_step_;
  if (!has_fixed_steps())
    usual = std::min(usual, least_share_of_run * settings_.duration());
  return std::max(settings_.smallest_step.value_or(usual),
                  TimeSettings::least_relative_step * std::abs(time()));
}

StepResult Integrator::advance(SteppedSystem &system, bool needs_estimate) {
  system.begin_step(solution());
  const Step step{time(), size_, past_, needs_estimate, settings_.ramp};
  const bool monotone = system.needs_monotone_step(time(), size_);
  StepResult result =
      monotone ? robust_step(system, step, 1) : settings_.stepper->advance(system, step);
  if (result.u.size() != solution().size() ||
      (needs_estimate && (result.error.size() != solution().size() || result.error_order < 1)))
    throw RunError("The time stepper '" + settings_.scheme +
                   "' returned no solution, or no error estimate though it promises one.");
  system.complete_step(new_time_, result);
  if (!monotone && system.overshoots(result.u)) {
    result = robust_step(system, step, 1);
    system.complete_step(new_time_, result);
  }
  return result;
}

void Integrator::watch_progress(const SteppedSystem &system, bool failed) {
  if (progress_watch_.is_stuck(time(), *settings_.end, failed))
    throw RunError(concat("At t = ", time(), " the steps chatter: they keep failing and stay near ",
                          size_, ", so the run would hardly end.", system.obstruction()));
}

void Integrator::reject_or_throw(const SteppedSystem &system, double factor,
                                 const std::string &cause) {
  watch_progress(system, true);
  if (!reject(factor))
    throw RunError(concat("At t = ", time(), " the step failed even with the size ", size_,
                          " (Time/Smallest step is ", smallest_step(), "). ", cause,
                          system.obstruction()));
}

void Integrator::attempt(SteppedSystem &system, double stop) {
  stop = std::min(stop, *settings_.end);
  scales_.resize(system.field_count());
  const std::vector<Interval> before = settings_.tolerance ? field_ranges(system, solution())
                                                           : std::vector<Interval>(scales_.size());
  update_error_scales(system, before, stop);

  while (true) {
    choose_size(stop);
    try {
      result_ = advance(system, settings_.tolerance.has_value());
    } catch (const SolverFailure &failure) {
      reject_or_throw(system, cut_after_failure, failure.what());
      continue;
    }
    next_proposal_ = externally_controlled_
                         ? std::max(progress_.proposal, size_)
                         : std::min(std::max(progress_.proposal, regrowth * size_), nominal_step_);
    if (!settings_.tolerance)
      break;

    const std::vector<Interval> present = field_ranges(system, result_.u, before);
    const double factor = control_factor(system, present);
    if (!(factor >= 1)) {
      reject_or_throw(system, std::max(retry_safety * factor, deepest_cut),
                      "The error stays above Time/Tolerance: the solution may "
                      "blow up, or the solver's tolerances be too loose.");
      if (needs_look_ahead(system, present))
        look_ahead(system, stop);
      continue;
    }
    next_proposal_ = std::max(growth_after_success(factor) * size_, smallest_step());
    break;
  }
  watch_progress(system, false);
}

bool Integrator::reject(double factor) {
  if (factor < 1 && size_ <= smallest_step() * (1 + time_slack_))
    return false;
  if (factor < 1)
    progress_.proposal = std::max(factor * size_, smallest_step());
  ++progress_.rejected;
  return true;
}

void Integrator::propose(double factor) {
  const double wish =
      std::max(std::min(factor, properties_.smooth_growth) * size_, smallest_step());
  next_proposal_ = settings_.tolerance ? std::min(next_proposal_, wish) : wish;
}

void Integrator::accept(const SteppedSystem &system) {
  drop_if_vanished(system, result_.u);
  if (result_.derivative)
    drop_if_vanished(system, *result_.derivative);
  past_.push_front({std::move(result_.u), std::move(result_.derivative), size_});
  past_.resize(std::min<std::size_t>(past_.size(), std::max(properties_.levels, 1U)));
  result_ = {};
  recent_switches_ = switch_ ? recent_switches_ + 1 : 0;
  if (switch_) {
    // The solution has a kink there, so its past says nothing of what follows.
    past_.resize(1);
    past_.front().derivative.reset();
    system.cross_switch(switch_->before, switch_->after, past_.front().u);
    ++switch_count_;
  }
  progress_.time = new_time_;
  progress_.proposal = next_proposal_;
  ++progress_.steps;
}

auto Integrator::past_vectors() -> std::vector<PastVector> {
  std::vector<PastVector> all;
  double t = time();
  for (Level &level : past_) {
    all.push_back({&level.u, t, false});
    if (level.derivative)
      all.push_back({&*level.derivative, t, true});
    t -= level.step;
  }
  return all;
}

std::vector<double> Integrator::control_state() const {
  const ErrorScale &first = scales_[0];
  std::vector all{first.values.low, first.values.high, look_ahead_end_, first.at_last_look_ahead,
                  switch_count_};
  for (const ErrorScale &scale : std::span(scales_).subspan(1))
    all.insert(all.end(),
               {scale.values.low, scale.values.high, scale.least, scale.at_last_look_ahead});
  return all;
}

void Integrator::restore_control_state(std::span<const double> numbers) {
  // The least scale of the first field is among numbers() instead.
  constexpr std::size_t fixed_count = 5, per_further_field = 4;
  if (numbers.size() < fixed_count)
    return;
  scales_ = {{{numbers[0], numbers[1]}, scales_[0].least, numbers[3]}};
  look_ahead_end_ = numbers[2];
  switch_count_ = numbers[4];
  for (std::size_t i = fixed_count; i + per_further_field <= numbers.size(); i += per_further_field)
    scales_.push_back({{numbers[i], numbers[i + 1]}, numbers[i + 2], numbers[i + 3]});
}

std::vector<double> Integrator::numbers() const {
  std::vector all{progress_.time, progress_.steps, progress_.rejected, progress_.proposal,
                  scales_[0].least};
  for (const Level &level : past_)
    all.insert(all.end(), {level.step, level.derivative ? 1.0 : 0.0});
  return all;
}

void Integrator::restore(std::span<const double> numbers) {
  constexpr std::size_t fixed_count = 5, per_level = 2;
  if (numbers.size() <= fixed_count || (numbers.size() - fixed_count) % per_level != 0)
    throw InputError("The checkpoint does not hold the state of a time stepper.");
  progress_ = {numbers[0], numbers[1], numbers[2], numbers[3]};
  scales_[0].least = numbers[4];
  past_.clear();
  for (std::size_t i = fixed_count; i < numbers.size(); i += per_level)
    past_.push_back({{}, numbers[i + 1] != 0 ? std::optional(Vector()) : std::nullopt, numbers[i]});
}

} // namespace saltus
