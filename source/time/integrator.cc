#include <saltus/time/integrator.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// A solution that has decayed this far is zero: soon the squares in its norms would underflow.
void drop_if_vanished(Vector &x) {
  if (x.linfty_norm() < 1e-120)
    x = 0;
}

} // namespace

Integrator::Integrator(const TimeSettings &settings, Vector initial_value, double step_scale,
                       bool steered)
    : settings_(settings), properties_(settings.stepper->properties()), steered_(steered),
      nominal_step_(step_scale * settings.step.value_or(1e-4 * settings.duration())),
      progress_{.time = settings.start, .proposal = nominal_step_} {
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

void Integrator::choose_size(double stop) {
  const double t = time();
  double limit = std::min(progress_.proposal, settings_.largest_step.value_or(progress_.proposal));
  if (has_fixed_steps()) {
    // Steps keep to the times Start + n Step, whatever has cut one short.
    const double next =
        settings_.start +
        (std::floor((t - settings_.start) / nominal_step_ + slack_) + 1) * nominal_step_;
    stop = next < stop - slack_ * nominal_step_ ? next : stop;
    limit = std::min(limit, nominal_step_);
  }
  const double remaining = stop - t;
  const double count = std::max(std::ceil(remaining / limit - slack_), 1.0);
  size_ = count > 4 ? limit : remaining / count;
  new_time_ = count == 1 ? stop : t + size_;
  // The very same size lets the solver keep its Jacobian.
  for (const double usual : {past_.front().step, nominal_step_})
    if (std::abs(size_ - usual) <= std::min(settings_.rounding(), slack_ * usual))
      size_ = usual;
}

/// Near a start from zero a relative error does not fall with the step. What the solution reaches
/// in a hundredth of the run gives it a scale.
void Integrator::find_scale(System &system) {
  try {
    const double size = std::min(settings_.duration() / 100, *settings_.end - time());
    progress_.least_magnitude =
        settings_.stepper->advance(system, {time(), size, past_, false, settings_.ramp})
            .u.linfty_norm();
  } catch (const SolverFailure &) {
    // Then the first step that succeeds gives it.
  }
}

/// By how much the step could be multiplied to just meet the tolerance.
double Integrator::control_factor() {
  const double before = solution().linfty_norm();
  const double after = result_.u.linfty_norm();
  if (before == 0 && progress_.least_magnitude == 0)
    progress_.least_magnitude = after;
  // What lies below the rounding of an earlier solution is not worth following.
  progress_.least_magnitude = std::max(progress_.least_magnitude, 1e-16 * before);
  const double allowed =
      *settings_.tolerance * std::max({before, after, progress_.least_magnitude}) +
      settings_.absolute_tolerance;
  const double error = result_.error.linfty_norm();
  return error == 0 ? 1e3 : std::pow(allowed / error, 1.0 / result_.error_order);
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

void Integrator::shrink(double factor, const std::string &cause) {
  if (!reject(factor))
    throw RunError(concat("At t = ", time(), " the step failed even with the size ", size_,
                          " (Time/Smallest step is ", smallest_step(), "). ", cause));
}

void Integrator::attempt(System &system, double stop) {
  if (settings_.tolerance && progress_.steps == 0 && progress_.least_magnitude == 0 &&
      solution().linfty_norm() == 0)
    find_scale(system);
  while (true) {
    choose_size(std::min(stop, *settings_.end));
    try {
      result_ = settings_.stepper->advance(
          system, {time(), size_, past_, settings_.tolerance.has_value(), settings_.ramp});
    } catch (const SolverFailure &failure) {
      shrink(0.25, failure.what());
      continue;
    }
    if (result_.u.size() != solution().size() ||
        (settings_.tolerance &&
         (result_.error.size() != solution().size() || result_.error_order < 1)))
      throw RunError("The time stepper '" + settings_.scheme +
                     "' returned no solution, or no error estimate though it promises one.");
    next_proposal_ = steered_ ? std::max(progress_.proposal, size_)
                              : std::min(std::max(progress_.proposal, 2 * size_), nominal_step_);
    if (!settings_.tolerance)
      return;

    const double factor = control_factor();
    if (!(factor >= 1)) {
      shrink(std::max(0.8 * factor, 0.1), "The error stays above Time/Tolerance: the solution may "
                                          "blow up, or the solver's tolerances be too loose.");
      continue;
    }
    // A small gain is not worth a new Jacobian.
    const double wish = 0.85 * factor;
    const bool leaps = wish >= 3 && properties_.smooth_growth < 1.5 && has_grown_smoothly();
    const double growth = leaps                    ? std::min(wish, 5.0)
                          : wish > 1 && wish < 1.2 ? 1
                                                   : std::min(wish, properties_.smooth_growth);
    next_proposal_ = std::max(growth * size_, smallest_step());
    return;
  }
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

void Integrator::accept() {
  drop_if_vanished(result_.u);
  if (result_.derivative)
    drop_if_vanished(*result_.derivative);
  past_.push_front({std::move(result_.u), std::move(result_.derivative), size_});
  past_.resize(std::min<std::size_t>(past_.size(), std::max(properties_.levels, 1U)));
  result_ = {};
  progress_.time = new_time_;
  progress_.proposal = next_proposal_;
  ++progress_.steps;
}

std::vector<Vector *> Integrator::vectors() {
  std::vector<Vector *> all;
  for (Level &level : past_) {
    all.push_back(&level.u);
    if (level.derivative)
      all.push_back(&*level.derivative);
  }
  return all;
}

std::vector<double> Integrator::numbers() const {
  std::vector all{progress_.time, progress_.steps, progress_.rejected, progress_.proposal,
                  progress_.least_magnitude};
  for (const Level &level : past_)
    all.insert(all.end(), {level.step, level.derivative ? 1.0 : 0.0});
  return all;
}

void Integrator::restore(std::span<const double> numbers) {
  if (numbers.size() < 7 || numbers.size() % 2 == 0)
    throw InputError("The checkpoint does not hold the state of a time stepper.");
  progress_ = {numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]};
  past_.clear();
  for (std::size_t i = 5; i < numbers.size(); i += 2)
    past_.push_back({{}, numbers[i + 1] != 0 ? std::optional(Vector()) : std::nullopt, numbers[i]});
}

} // namespace saltus
