#pragma once

#include <chrono>
#include <map>
#include <string>

/// Wall time on this rank.
namespace saltus {

/// Measures the time since its construction or its last restart().
class Stopwatch {
public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  void restart() { start_ = Clock::now(); }

private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// Charges the time of its scope to a named section. An inner scope pauses the outer one, so no
/// second is counted twice.
class Timed {
public:
  explicit Timed(const std::string &section);
  Timed(const Timed &) = delete;
  Timed &operator=(const Timed &) = delete;
  ~Timed();

private:
  /// The seconds of the section that this one has paused, or null.
  double *outer_;
};

/// The seconds of each section so far, open ones included.
std::map<std::string, double> timings();

/// The time since the process began, which includes the loading of its libraries.
double seconds_since_start();
/// Sets timings() and seconds_since_start() to zero, for another run in the same process.
void restart_timings();

} // namespace saltus
