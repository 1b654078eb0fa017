#pragma once

#include <saltus/time/time_stepper.h>

namespace saltus {

/// The `Time` subsection.
struct TimeSettings {
  explicit TimeSettings(const Parameters &root);

  /// A step of less than this share of the time itself is lost in rounding.
  static constexpr double least_relative_step = 1e-13;

  bool is_steady() const { return !end; }
  /// A bound on the rounding error of a time of the run, which must not be steady.
  double rounding() const;
  /// 1 for a steady problem.
  double duration() const { return end ? *end - start : 1; }

  Parameters section;
  double start = 0;
  std::optional<double> end;
  std::optional<double> step;
  std::string scheme = "bdf";
  std::shared_ptr<const TimeStepper> stepper;
  /// What TimeStepper::check() returned, for the log.
  std::string remark;
  /// Turns on step control.
  std::optional<double> tolerance;
  double absolute_tolerance = 0;
  std::optional<double> smallest_step, largest_step;
  /// Times that steps land on, in ascending order.
  std::vector<double> stops;
  bool finds_switches = true;
  /// Whether a multistep scheme starts by BDF1, BDF2, and so on.
  bool ramp = false;
};

} // namespace saltus
