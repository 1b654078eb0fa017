#pragma once

#include <chrono>
#include <map>
#include <string>

/// Wall time on this rank.
namespace saltus {

class Stopwatch {
public:
  /// Since construction or restart().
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
  double *outer_;
};

/// The seconds of each section so far, open ones included.
std::map<std::string, double> timings();

/// Since the process began, which includes the loading of its libraries.
double seconds_since_start();
/// For another run in the same process: both count from now on.
void restart_timings();

} // namespace saltus
