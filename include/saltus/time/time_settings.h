#pragma once

#include <saltus/time/time_stepper.h>

namespace saltus {

/// The `Time` subsection.
struct TimeSettings {
  explicit TimeSettings(const Parameters &root);

  bool is_steady() const { return !end; }
  /// A bound on the rounding error of a time.
  double rounding() const;
  double duration() const { return end ? *end - start : 1; }

  Parameters section;
  double start = 0;
  std::optional<double> end;
  std::optional<double> step;
  std::string scheme = "bdf";
  std::shared_ptr<const TimeStepper> stepper;
  /// What the stepper has to say of itself.
  std::string remark;
  std::optional<double> tolerance;
  double absolute_tolerance = 0;
  std::optional<double> smallest_step, largest_step;
  /// In ascending order.
  std::vector<double> stops;
  bool finds_switches = true;
  bool ramp = false;
};

} // namespace saltus
