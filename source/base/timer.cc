#include <saltus/base/timer.h>

#include <ctime>
#include <utility>

namespace saltus {
namespace {

struct SectionTimes {
  std::map<std::string, double> seconds;
  /// The entry of `seconds` that is being charged, or null.
  double *open = nullptr;
  Stopwatch since_switch;

  /// Charges the open section with its time, opens `next`, and returns the section that was open.
  double *switch_to(double *next) {
    if (open != nullptr)
      *open += since_switch.seconds();
    since_switch.restart();
    return std::exchange(open, next);
  }
};

SectionTimes &sections() {
  static SectionTimes instance;
  return instance;
}

/// Loading the libraries keeps the processor busy, so its time so far stands for that. The kernel's
/// start time would also count a script that this process was before exec.
double seconds_of_loading = static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
Stopwatch since_loading;

} // namespace

Timed::Timed(const std::string &section)
    : outer_(sections().switch_to(&sections().seconds[section])) {}

Timed::~Timed() { sections().switch_to(outer_); }

std::map<std::string, double> timings() {
  sections().switch_to(sections().open);
  return sections().seconds;
}

double seconds_since_start() { return seconds_of_loading + since_loading.seconds(); }

void restart_timings() {
  for (auto &[name, seconds] : sections().seconds)
    seconds = 0;
  seconds_of_loading = 0;
  since_loading.restart();
}

} // namespace saltus
