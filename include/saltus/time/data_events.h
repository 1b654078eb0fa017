#pragma once

#include <saltus/expression/interval.h>

#include <optional>
#include <string>
#include <vector>

namespace saltus {

/// Finds what the data do between two times, by interval arithmetic and bisection, so that no step
/// passes over it.
class DataEvents {
public:
  /// A jump in time: the last time before it, and the first after.
  struct Switch {
    double before, after;
  };

  /// A time at which a datum leaves the values that it has around a step.
  struct Pulse {
    double time;
    /// How far, as a share of all that the datum does during the run.
    double share;
    std::string place;
  };

  /// Each datum comes with its place in the input. `domain` bounds all variables but t.
  DataEvents(const std::vector<std::pair<Expression, std::string>> &data = {},
             const ArgumentBox &domain = {}, const Interval &run = {0, 1});

  /// Whether any datum depends on the time.
  bool any() const { return !places_.empty(); }

  /// The first within `times`.
  std::optional<Switch> next_switch(const Interval &times) const;
  /// One within `step` that is at least the given share.
  std::optional<Pulse> hidden_pulse(const Interval &step, double least_share) const;

private:
  void run(const Enclosure &enclosure, const Interval &times) const;

  mutable ArgumentBox domain_;
  Interval run_;
  Enclosure switches_;
  std::size_t switch_count_ = 0;
  /// The terms through which the data depend on the time, each with its place and its amplitude.
  Enclosure signals_;
  std::vector<std::string> places_;
  std::vector<double> amplitudes_;
};

} // namespace saltus
