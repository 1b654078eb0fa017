#pragma once

#include <saltus/expression/interval.h>

#include <optional>
#include <string>
#include <vector>

namespace saltus {

/// Finds the jumps and short pulses of the data in time, by interval arithmetic and bisection, so
/// that no step passes over one.
class DataEvents {
public:
  /// A jump in time: the last time before it, and the first after.
  struct Switch {
    double before, after;
  };

  /// A time at which a datum leaves the values that it has around a step.
  struct Pulse {
    double time;
    /// How far it leaves them, as a share of its amplitude over the whole run.
    double share;
    /// Where the datum stands in the input.
    std::string place;
  };

  /// Each datum comes with its place in the input. `domain` bounds all variables but t, and `run`
  /// is the time interval of the whole run.
  DataEvents(const std::vector<std::pair<Expression, std::string>> &data = {},
             const ArgumentBox &domain = {}, const Interval &run = {0, 1});

  /// Whether any datum depends on the time.
  bool any() const { return !places_.empty(); }

  /// The first jump within `times`. Jumps whose time depends on another variable do not count.
  std::optional<Switch> next_switch(const Interval &times) const;
  /// A pulse within `step` whose Pulse::share exceeds `least_share`, if the search finds one.
  std::optional<Pulse> hidden_pulse(const Interval &step, double least_share) const;

private:
  /// Bounds the enclosure's expressions over the domain and these times.
  void enclose(const Enclosure &enclosure, const Interval &times) const;

  mutable ArgumentBox domain_;
  Interval run_;
  /// The terms of the data that are piecewise constant in t, and hold no other variable.
  Enclosure switches_;
  std::size_t switch_count_ = 0;
  /// The terms through which the data depend on the time, each with its place and its amplitude.
  Enclosure signals_;
  std::vector<std::string> places_;
  std::vector<double> amplitudes_;
};

} // namespace saltus
