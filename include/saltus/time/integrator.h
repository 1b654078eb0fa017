#pragma once

#include <saltus/time/data_events.h>
#include <saltus/time/step_control.h>
#include <saltus/time/stepped_system.h>
#include <saltus/time/time_settings.h>

#include <span>

namespace saltus {

/// Chooses the steps and keeps the past. A step is attempted, and then accepted or rejected, so
/// that adaptation can look at it first. All is collective.
class Integrator {
public:
  /// `step_scale` multiplies Step. With `steered`, reject() and propose() choose the steps.
  Integrator(const TimeSettings &settings, Vector initial_value, double step_scale = 1,
             bool steered = false, DataEvents events = {});

  double time() const { return progress_.time; }
  /// With all that the system's vectors carry.
  const Vector &solution() const { return past_.front().u; }
  bool is_done() const { return time() >= *settings_.end; }
  std::uint64_t steps() const { return static_cast<std::uint64_t>(progress_.steps); }
  std::uint64_t rejected_steps() const { return static_cast<std::uint64_t>(progress_.rejected); }
  /// The jumps of the data that steps have landed on.
  std::uint64_t switches() const { return static_cast<std::uint64_t>(switches_); }

  /// Computes a step that ends no later than `stop`, repeating it smaller until the solver
  /// converges and step control is content. Throws RunError at the smallest step.
  void attempt(SteppedSystem &system, double stop);
  /// Of the attempt, also while it is being computed.
  double step_size() const { return size_; }
  double new_time() const { return new_time_; }
  Vector &new_solution() { return result_.u; }
  /// When to take the data for time t of the attempt: at a switch, on the step's own side.
  double data_time(double t) const {
    return std::clamp(t, between_switches_.low, between_switches_.high);
  }

  void accept(const SteppedSystem &system);
  /// Drops the attempt, and takes at most `factor` times its size next. Returns false if that would
  /// be below the smallest step; nothing changes then.
  bool reject(double factor);
  /// Before accept(): makes the next step `factor` times this one, or less if step control says so.
  void propose(double factor);

  /// A vector of the past.
  struct Record {
    Vector *vector;
    double time;
    bool is_derivative;
  };
  /// All of them, newest first, to be moved to a new mesh or a checkpoint.
  std::vector<Record> records();
  /// All else that a restart needs.
  std::vector<double> numbers() const;
  /// Takes what numbers() gave. Then records() lists those to fill.
  void restore(std::span<const double> numbers);
  /// The same for what is known of the run's course. A restart can do without it.
  std::vector<double> course() const;
  void restore_course(std::span<const double> numbers);

private:
  struct Progress {
    double time = 0;
    double steps = 0;
    double rejected = 0;
    /// What to try next.
    double proposal = 0;
  };

  bool has_fixed_steps() const { return !settings_.tolerance && !steered_; }
  double smallest_step() const;
  // In step_size.cc.
  void choose_size(double stop);
  double stop_at_switch(double stop, double limit);
  void avoid_pulses();

  StepResult advance(SteppedSystem &system, bool needs_estimate);
  void look_ahead(SteppedSystem &system, double stop);
  double control_factor(const SteppedSystem &system, const std::vector<Interval> &present);
  bool has_grown_smoothly() const;
  void watch_progress(const SteppedSystem &system, bool failed);
  void shrink(const SteppedSystem &system, double factor, const std::string &cause);

  const TimeSettings &settings_;
  TimeStepper::Properties properties_;
  bool steered_;
  double nominal_step_;
  /// Times that differ by this share of a step are the same but for rounding.
  double slack_ = 1e-7;
  DataEvents events_;
  Progress progress_;
  /// For each field.
  std::vector<ErrorScale> scales_ = std::vector<ErrorScale>(1);
  /// Up to this time, `scales_` have looked ahead.
  double horizon_ = -std::numeric_limits<double>::infinity();
  double switches_ = 0;
  /// Of those, the ones since the last time of the grid of fixed steps.
  int recent_switches_ = 0;
  bool warned_of_pulse_ = false;
  ProgressWatch watch_;
  std::deque<Level> past_;

  double size_ = 0;
  double new_time_ = 0;
  double next_proposal_ = 0;
  Interval between_switches_{-std::numeric_limits<double>::infinity(),
                             std::numeric_limits<double>::infinity()};
  /// The switch that the attempt ends on.
  std::optional<DataEvents::Switch> switch_;
  StepResult result_;
};

} // namespace saltus
