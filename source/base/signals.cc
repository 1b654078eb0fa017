#include <saltus/base/signals.h>

#include <saltus/base/parallel.h>

namespace saltus {
namespace {

volatile std::sig_atomic_t signalled = 0;

void note_signal(int /*number*/) { signalled = 1; }

} // namespace

StopSignals::StopSignals() {
  signalled = 0;
  struct sigaction action {};
  action.sa_handler = note_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, &former_term_);
  sigaction(SIGUSR1, &action, &former_user_);
}

StopSignals::~StopSignals() {
  sigaction(SIGTERM, &former_term_, nullptr);
  sigaction(SIGUSR1, &former_user_, nullptr);
}

bool stop_requested() { return parallel::any(signalled != 0); }

} // namespace saltus
