#pragma once

#include <saltus/time/data_events.h>
#include <saltus/time/step_control.h>
#include <saltus/time/stepped_system.h>
#include <saltus/time/time_settings.h>

#include <algorithm>
#include <deque>
#include <limits>
#include <span>

namespace saltus {

/// Chooses the steps and keeps the past. A step is attempted, and then accepted or rejected, so
/// that adaptation can look at it first. All is collective.
class Integrator {
public:
  /// `settings` must outlive this. `step_scale` multiplies Time/Step. With `externally_controlled`,
  /// the caller chooses the steps by reject() and propose().
  Integrator(const TimeSettings &settings, Vector initial_value, double step_scale = 1,
             bool externally_controlled = false, DataEvents events = {});

  double time() const { return progress_.time; }
  /// The last accepted solution, with all that the system's vectors carry beside it.
  const Vector &solution() const { return past_.front().u; }
  bool is_done() const { return time() >= *settings_.end; }
  std::uint64_t steps() const { return static_cast<std::uint64_t>(progress_.steps); }
  std::uint64_t rejected_steps() const { return static_cast<std::uint64_t>(progress_.rejected); }
  /// The number of jumps of the data that steps have landed on.
  std::uint64_t switches() const { return static_cast<std::uint64_t>(switch_count_); }

  /// Computes a step that ends no later than `stop`, repeating it smaller until the solver
  /// converges and the error meets the tolerance. Throws RunError if the smallest step fails.
  void attempt(SteppedSystem &system, double stop);
  /// The size and the end of the attempted step, also while it is being computed.
  double step_size() const { return size_; }
  double new_time() const { return new_time_; }
  Vector &new_solution() { return result_.u; }
  /// When to take the data for time t of the attempt: at a switch, on the step's own side.
  double data_time(double t) const {
    return std::clamp(t, between_switches_.low, between_switches_.high);
  }

  /// Makes the attempted step the newest of the past.
  void accept(const SteppedSystem &system);
  /// Drops the attempt, and takes at most `factor` times its size next. Returns false if that would
  /// be below the smallest step; nothing changes then.
  bool reject(double factor);
  /// Before accept(): makes the next step `factor` times this one, or less if step control says so.
  void propose(double factor);

  /// A solution of the past, or its derivative in time.
  struct PastVector {
    Vector *vector;
    double time;
    bool is_derivative;
  };
  /// All vectors of the past, newest first, to be moved to a new mesh or a checkpoint.
  std::vector<PastVector> past_vectors();
  /// What a restart needs beside the vectors: the Progress, the first field's least error scale,
  /// and for each past level its step and whether it has a derivative.
  std::vector<double> numbers() const;
  /// Takes what numbers() gave. Then past_vectors() lists those to fill.
  void restore(std::span<const double> numbers);
  /// For a checkpoint, the error scales, the end of the last look ahead and the number of switches.
  /// A restart can do without them.
  std::vector<double> control_state() const;
  /// Takes what control_state() gave, after restore(). Ignores an empty list.
  void restore_control_state(std::span<const double> numbers);

private:
  /// The counts are doubles, as a checkpoint holds them.
  struct Progress {
    double time = 0;
    double steps = 0;
    double rejected = 0;
    /// The step size to try next.
    double proposal = 0;
  };

  bool has_fixed_steps() const { return !settings_.tolerance && !externally_controlled_; }
  double smallest_step() const;
  /// Calls the stepper, or backward Euler where the system needs a monotone step.
  StepResult advance(SteppedSystem &system, bool needs_estimate);
  void watch_progress(const SteppedSystem &system, bool failed);
  void reject_or_throw(const SteppedSystem &system, double factor, const std::string &cause);

  // Where a step ends, in step_size.cc.
  /// Sets `size_`, `new_time_`, `switch_` and `between_switches_`.
  void choose_size(double stop);
  /// The earlier of `stop` and the next switch within a few steps of the size `limit`. A switch
  /// within rounding of a step's end counts as lying there.
  double stop_at_switch(double stop, double limit);
  /// Ends the step inside a pulse of the data, where its error shows. Fixed steps only warn.
  void stop_at_pulse();

  // Step control, in step_control.cc.
  /// Updates the error scales from the ranges at the step's start, looking ahead if need be.
  void update_error_scales(SteppedSystem &system, const std::vector<Interval> &before, double stop);
  /// Whether a field with these ranges has outgrown its error scale since the last look ahead.
  bool needs_look_ahead(const SteppedSystem &system, const std::vector<Interval> &ranges) const;
  /// While the solution only begins to vary, a relative error does not fall with the step. What it
  /// reaches in one long trial step gives it a scale.
  void look_ahead(SteppedSystem &system, double stop);
  /// The factor on the attempted step that would just meet the tolerance:
  /// (allowed / error)^(1 / error_order),  at its least over the fields.
  double control_factor(const SteppedSystem &system, const std::vector<Interval> &present);
  /// The next step over this one, after a success with that control factor.
  double growth_after_success(double factor) const;
  /// Whether no step that the stepper remembers was cut or was a leap.
  bool has_grown_smoothly() const;

  /// Unless the steps are fixed, this share of the run is the shortest time that counts.
  static constexpr double least_share_of_run = 1e-20;

  const TimeSettings &settings_;
  TimeStepper::Properties properties_;
  bool externally_controlled_;
  /// Time/Step or its default, times the scale: the fixed step, or the first of a controlled run.
  double nominal_step_;
  /// Times that differ by this share of a step are the same but for rounding.
  double time_slack_ = 1e-7;
  DataEvents events_;
  Progress progress_;
  /// The error scale of each field.
  std::vector<ErrorScale> scales_ = std::vector<ErrorScale>(1);
  /// Up to this time, `scales_` have looked ahead.
  double look_ahead_end_ = -std::numeric_limits<double>::infinity();
  double switch_count_ = 0;
  /// The number of steps in a row that have ended on a switch.
  int recent_switches_ = 0;
  bool warned_of_pulse_ = false;
  ProgressWatch progress_watch_;
  std::deque<Level> past_;

  // The attempted step.
  double size_ = 0;
  double new_time_ = 0;
  double next_proposal_ = 0;
  /// The times around the attempt in which the data do not jump.
  Interval between_switches_{-std::numeric_limits<double>::infinity(),
                             std::numeric_limits<double>::infinity()};
  /// The switch that the attempt ends on.
  std::optional<DataEvents::Switch> switch_;
  StepResult result_;
};

} // namespace saltus
