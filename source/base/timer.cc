#include <saltus/base/timer.h>

#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <fstream>
#include <sstream>
#include <utility>

namespace saltus {
namespace {

struct Sections {
  std::map<std::string, double> seconds;
  double *open = nullptr;
  Stopwatch since_switch;

  /// Charges the open section, and returns it.
  double *switch_to(double *next) {
    if (open != nullptr)
      *open += since_switch.seconds();
    since_switch.restart();
    return std::exchange(open, next);
  }
};

Sections &sections() {
  static Sections instance;
  return instance;
}

/// By the kernel's record, in clock ticks since boot; zero if there is none.
double process_age() {
  std::ifstream file("/proc/self/stat");
  std::string word;
  std::getline(file, word);
  // The start is field 22. Field 2, the program's name in brackets, may hold spaces.
  std::istringstream fields(word.substr(word.rfind(')') + 1));
  for (int field = 3; field < 22; ++field)
    fields >> word;
  double ticks = 0;
  timespec now{};
  if (!(fields >> ticks) || ticks == 0 || clock_gettime(CLOCK_BOOTTIME, &now) != 0)
    return 0;
  return std::max(0.0, static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec) -
                           ticks / static_cast<double>(sysconf(_SC_CLK_TCK)));
}

} // namespace

Timed::Timed(const std::string &section)
    : outer_(sections().switch_to(&sections().seconds[section])) {}

Timed::~Timed() { sections().switch_to(outer_); }

std::map<std::string, double> timings() {
  sections().switch_to(sections().open);
  return sections().seconds;
}

double seconds_since_start() {
  static const double age_at_first_call = process_age();
  static const Stopwatch since_first_call;
  return age_at_first_call + since_first_call.seconds();
}

} // namespace saltus
