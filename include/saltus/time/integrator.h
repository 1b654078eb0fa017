#pragma once

#include <saltus/time/time_settings.h>

#include <span>

namespace saltus {

/// Chooses the steps and keeps the past. A step is attempted, and then accepted or rejected, so
/// that adaptation can look at it first. All is collective.
class Integrator {
public:
  /// `step_scale` multiplies Step. With `steered`, reject() and propose() choose the steps.
  Integrator(const TimeSettings &settings, Vector initial_value, double step_scale = 1,
             bool steered = false);

  double time() const { return progress_.time; }
  const Vector &solution() const { return past_.front().u; }
  bool is_done() const { return time() >= *settings_.end; }
  std::uint64_t steps() const { return static_cast<std::uint64_t>(progress_.steps); }
  std::uint64_t rejected_steps() const { return static_cast<std::uint64_t>(progress_.rejected); }

  /// Computes a step that ends no later than `stop`, repeating it smaller until the solver
  /// converges and step control is content. Throws RunError at the smallest step.
  void attempt(System &system, double stop);
  /// Of the attempt, also while it is being computed.
  double step_size() const { return size_; }
  double new_time() const { return new_time_; }
  const Vector &new_solution() const { return result_.u; }

  void accept();
  /// Drops the attempt, and takes at most `factor` times its size next. Returns false if that would
  /// be below the smallest step; nothing changes then.
  bool reject(double factor);
  /// Before accept(): makes the next step `factor` times this one, or less if step control says so.
  void propose(double factor);

  /// All vectors of the past, to be moved to a new mesh or a checkpoint.
  std::vector<Vector *> vectors();
  /// All else that a restart needs.
  std::vector<double> numbers() const;
  /// Takes what numbers() gave. Then vectors() lists those to fill.
  void restore(std::span<const double> numbers);

private:
  struct Progress {
    double time = 0;
    double steps = 0;
    double rejected = 0;
    /// What to try next.
    double proposal = 0;
    /// Errors count relative to at least this magnitude.
    double least_magnitude = 0;
  };

  bool has_fixed_steps() const { return !settings_.tolerance && !steered_; }
  double smallest_step() const;
  void choose_size(double stop);
  void find_scale(System &system);
  double control_factor();
  bool has_grown_smoothly() const;
  void shrink(double factor, const std::string &cause);

  const TimeSettings &settings_;
  TimeStepper::Properties properties_;
  bool steered_;
  double nominal_step_;
  /// Times that differ by this share of a step are the same but for rounding.
  double slack_ = 1e-7;
  Progress progress_;
  std::deque<Level> past_;

  double size_ = 0;
  double new_time_ = 0;
  double next_proposal_ = 0;
  StepResult result_;
};

} // namespace saltus
