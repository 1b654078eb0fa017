#pragma once

#include <csignal>

namespace saltus {

/// While one lives, SIGTERM and SIGUSR1 ask for a stop instead of ending the process. Hold it only
/// around a loop that calls stop_requested().
class StopSignals {
public:
  StopSignals();
  StopSignals(const StopSignals &) = delete;
  StopSignals &operator=(const StopSignals &) = delete;
  ~StopSignals();

private:
  struct sigaction former_term_ {};
  struct sigaction former_user_ {};
};

/// Whether any rank has had such a signal since the last StopSignals was made. Collective.
bool stop_requested();

} // namespace saltus
