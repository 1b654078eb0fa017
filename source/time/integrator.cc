#include <saltus/time/integrator.h>

#include <saltus/base/parallel.h>
#include <saltus/time/schemes.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// A scale that has grown by this factor is likely to go on growing.
constexpr double quick_growth = 2;

/// The values of a field's solution in a vector; all numbers if one is not finite.
Interval values_of(const SteppedSystem &system, const Vector &x, std::size_t field) {
  Interval values;
  double not_finite = 0;
  for (const double value :
       std::span(x.data() + field * system.solution_size(x), system.solution_size(x))) {
    values.include(value);
    not_finite += 0 * value;
  }
  if (std::isnan(not_finite))
    values = {-std::numeric_limits<double>::infinity(), std::numeric_limits<double>::infinity()};
  return {parallel::min(values.low), parallel::max(values.high)};
}

/// The same for each field, joined with what is known.
std::vector<Interval> values_of(const SteppedSystem &system, const Vector &x,
                                std::vector<Interval> known = {}) {
  known.resize(system.field_count());
  for (std::size_t field = 0; field < known.size(); ++field)
    known[field].include(values_of(system, x, field));
  return known;
}

/// A solution that has decayed this far is zero: soon the squares in its norms would underflow.
void drop_if_vanished(const SteppedSystem &system, Vector &x) {
  for (std::size_t field = 0; field < system.field_count(); ++field)
    if (values_of(system, x, field).magnitude() < 1e-120)
      std::fill_n(x.begin() + field * system.solution_size(x), system.solution_size(x), 0.0);
}

} // namespace

Integrator::Integrator(const TimeSettings &settings, Vector initial_value, double step_scale,
                       bool steered, DataEvents events)
    : settings_(settings), properties_(settings.stepper->properties()), steered_(steered),
      nominal_step_(step_scale * settings.step.value_or(1e-4 * settings.duration())),
      events_(std::move(events)), progress_{.time = settings.start, .proposal = nominal_step_} {
  if (has_fixed_steps())
    slack_ = std::max(slack_, settings.rounding() / nominal_step_);
  past_.push_back({.u = std::move(initial_value)});
}

double Integrator::smallest_step() const {
  double usual = 1e-6 * nominal_step_;
  if (!has_fixed_steps())
    usual = std::min(usual, 1e-20 * settings_.duration());
  return std::max(settings_.smallest_step.value_or(usual), 1e-13 * std::abs(time()));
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

/// While the solution only begins to vary, a relative error does not fall with the step. What it
/// reaches in the next hundredth of the run gives it a scale.
void Integrator::look_ahead(SteppedSystem &system, double stop) {
  const double proposal = std::exchange(progress_.proposal, settings_.duration() / 100);
  choose_size(stop);
  progress_.proposal = proposal;
  horizon_ = new_time_;
  const std::vector<Interval> before = values_of(system, solution());
  for (std::size_t field = 0; field < scales_.size(); ++field)
    scales_[field].when_looked = scales_[field].of(before[field]);
  try {
    const std::vector<Interval> values = values_of(system, advance(system, false).u, before);
    for (std::size_t field = 0; field < scales_.size(); ++field)
      if (ErrorScale &scale = scales_[field];
          scale.of(values[field]) > quick_growth * scale.when_looked)
        scale.when_looked = scale.least = scale.of(values[field]);
  } catch (const SolverFailure &) {
    // Then the steps that succeed give it.
  }
}

/// By how much the step could be multiplied to just meet the tolerance.
double Integrator::control_factor(const SteppedSystem &system,
                                  const std::vector<Interval> &present) {
  constexpr double rounding = 1e-14;
  double least = HUGE_VAL;
  for (std::size_t field = 0; field < scales_.size(); ++field) {
    if (!system.has_own_error(field))
      continue;
    double error = values_of(system, result_.error, field).magnitude();
    double allowed = *settings_.tolerance * scales_[field].of(present[field]) +
                     settings_.absolute_tolerance + rounding * present[field].magnitude();
    if (const auto relative = system.relative_error(result_, field);
        relative && *relative * allowed < error * *settings_.tolerance) {
      error = *relative;
      allowed = *settings_.tolerance;
    }
    const double factor = error == 0 ? 1e3 : std::pow(allowed / error, 1.0 / result_.error_order);
    if (std::isnan(factor))
      return factor;
    least = std::min(least, factor);
  }
  return least;
}

/// Whether no step that the stepper remembers was cut or was a leap.
bool Integrator::has_grown_smoothly() const {
  double later = size_;
  for (const Level &level : past_) {
    const double growth = std::exchange(later, level.step) / level.step;
    if (level.step > 0 && (growth < 0.999 || growth > 1.05 * properties_.smooth_growth))
      return false;
  }
  return true;
}

void Integrator::watch_progress(const SteppedSystem &system, bool failed) {
  if (watch_.is_stuck(time(), *settings_.end, failed))
    throw RunError(concat("At t = ", time(), " the steps chatter: they keep failing and stay near ",
                          size_, ", so the run would hardly end.", system.obstruction()));
}

void Integrator::shrink(const SteppedSystem &system, double factor, const std::string &cause) {
  watch_progress(system, true);
  if (!reject(factor))
    throw RunError(concat("At t = ", time(), " the step failed even with the size ", size_,
                          " (Time/Smallest step is ", smallest_step(), "). ", cause,
                          system.obstruction()));
}

void Integrator::attempt(SteppedSystem &system, double stop) {
  stop = std::min(stop, *settings_.end);
  scales_.resize(system.field_count());
  const std::vector<Interval> before =
      settings_.tolerance ? values_of(system, solution()) : std::vector<Interval>(scales_.size());
  bool is_flat = false;
  for (std::size_t field = 0; field < scales_.size(); ++field) {
    ErrorScale &scale = scales_[field];
    scale.values.include(before[field]);
    // What lies below the rounding of an earlier solution is not worth following.
    scale.least = std::max(scale.least, 1e-16 * before[field].magnitude());
    if (settings_.tolerance && progress_.steps == 0)
      scale.when_looked = std::max(scale.when_looked, scale.of(before[field]));
    is_flat = is_flat || (before[field].width() == 0 && system.has_own_error(field));
  }
  // One field may wake another at any time.
  const auto is_young = [&](const std::vector<Interval> &values) {
    bool has_grown = false;
    for (std::size_t field = 0; field < scales_.size(); ++field)
      has_grown = has_grown ||
                  (system.has_own_error(field) &&
                   scales_[field].of(values[field]) > quick_growth * scales_[field].when_looked);
    return has_grown && time() >= horizon_ &&
           (events_.any() || progress_.steps == 0 || scales_.size() > 1);
  };
  if (settings_.tolerance &&
      (is_young(before) || (progress_.steps == 0 && time() >= horizon_ && is_flat)))
    look_ahead(system, stop);

  while (true) {
    choose_size(stop);
    try {
      result_ = advance(system, settings_.tolerance.has_value());
    } catch (const SolverFailure &failure) {
      shrink(system, 0.25, failure.what());
      continue;
    }
    next_proposal_ = steered_ ? std::max(progress_.proposal, size_)
                              : std::min(std::max(progress_.proposal, 2 * size_), nominal_step_);
    if (!settings_.tolerance)
      break;

    const std::vector<Interval> present = values_of(system, result_.u, before);
    const double factor = control_factor(system, present);
    if (!(factor >= 1)) {
      shrink(system, std::max(0.8 * factor, 0.1),
             "The error stays above Time/Tolerance: the solution may "
             "blow up, or the solver's tolerances be too loose.");
      if (is_young(present))
        look_ahead(system, stop);
      continue;
    }
    // A small gain is not worth a new Jacobian.
    const double wish = 0.85 * factor;
    const bool leaps = wish >= 3 && properties_.smooth_growth < 1.5 && has_grown_smoothly();
    const double growth = leaps                    ? std::min(wish, 5.0)
                          : wish > 1 && wish < 1.2 ? 1
                                                   : std::min(wish, properties_.smooth_growth);
    next_proposal_ = std::max(growth * size_, smallest_step());
    break;
  }
  watch_progress(system, false);
}

bool Integrator::reject(double factor) {
  if (factor < 1 && size_ <= smallest_step() * (1 + slack_))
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
    ++switches_;
  }
  progress_.time = new_time_;
  progress_.proposal = next_proposal_;
  ++progress_.steps;
}

auto Integrator::records() -> std::vector<Record> {
  std::vector<Record> all;
  double t = time();
  for (Level &level : past_) {
    all.push_back({&level.u, t, false});
    if (level.derivative)
      all.push_back({&*level.derivative, t, true});
    t -= level.step;
  }
  return all;
}

std::vector<double> Integrator::course() const {
  const ErrorScale &first = scales_[0];
  std::vector all{first.values.low, first.values.high, horizon_, first.when_looked, switches_};
  for (const ErrorScale &scale : std::span(scales_).subspan(1))
    all.insert(all.end(), {scale.values.low, scale.values.high, scale.least, scale.when_looked});
  return all;
}

void Integrator::restore_course(std::span<const double> numbers) {
  if (numbers.size() < 5)
    return;
  scales_ = {{{numbers[0], numbers[1]}, scales_[0].least, numbers[3]}};
  horizon_ = numbers[2];
  switches_ = numbers[4];
  for (std::size_t i = 5; i + 3 < numbers.size(); i += 4)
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
  if (numbers.size() < 7 || numbers.size() % 2 == 0)
    throw InputError("The checkpoint does not hold the state of a time stepper.");
  progress_ = {numbers[0], numbers[1], numbers[2], numbers[3]};
  scales_[0].least = numbers[4];
  past_.clear();
  for (std::size_t i = 5; i < numbers.size(); i += 2)
    past_.push_back({{}, numbers[i + 1] != 0 ? std::optional(Vector()) : std::nullopt, numbers[i]});
}

} // namespace saltus
