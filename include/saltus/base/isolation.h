#pragma once

#include <functional>
#include <string>

namespace saltus {

/// The outcome of try_in_isolation(), the same on all ranks.
struct IsolatedResult {
  bool succeeded;
  /// What the work returned, or else why it failed.
  std::string text;
};

/// Does work that may crash, loop or take all memory on bad input, as deal.II's readers and
/// generators do without their debug checks. It runs in a copy of the first rank's process, so it
/// changes nothing and must not communicate. Collective.
IsolatedResult try_in_isolation(const std::function<std::string()> &work, unsigned cpu_seconds);

} // namespace saltus
