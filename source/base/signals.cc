#include <saltus/base/signals.h>

#include <saltus/base/parallel.h>

#include <array>
#include <atomic>
#include <ctime>
#include <limits>
#include <utility>

namespace saltus {
namespace {

constexpr std::array stop_signals{SIGUSR1, SIGUSR2, SIGTERM, SIGXCPU, SIGINT};
constexpr double never = std::numeric_limits<double>::infinity();

std::atomic<bool> signalled = false;
std::atomic<bool> from_keyboard = false;
/// When to give up the work under way.
std::atomic<double> deadline = never;
Interruptible *innermost = nullptr;

/// Monotonic time in seconds. Safe in a signal handler, which std::chrono does not promise.
double now() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

void note_signal(int number) {
  if (number == SIGINT) {
    from_keyboard = true;
    deadline = 0;
  } else if ((number == SIGTERM || number == SIGXCPU) && deadline == never) {
    deadline = now() + grace_seconds;
  }
  signalled = true;
}

} // namespace

void hold_stop_signals(bool hold) {
  sigset_t set;
  sigemptyset(&set);
  for (const int number : stop_signals)
    sigaddset(&set, number);
  pthread_sigmask(hold ? SIG_BLOCK : SIG_UNBLOCK, &set, nullptr);
}

StopSignals::StopSignals() : former_actions_(stop_signals.size()) {
  signalled = from_keyboard = false;
  deadline = never;
  for (std::size_t i = 0; i < stop_signals.size(); ++i) {
    const int number = stop_signals[i];
    sigaction(number, nullptr, &former_actions_[i]);
    // A shell has its background jobs ignore the keyboard.
    if (number == SIGINT && former_actions_[i].sa_handler == SIG_IGN)
      continue;
    struct sigaction action {};
    action.sa_handler = note_signal;
    action.sa_flags = static_cast<int>(SA_RESTART | (number == SIGINT ? SA_RESETHAND : 0));
    sigaction(number, &action, nullptr);
  }
}

StopSignals::~StopSignals() {
  for (std::size_t i = 0; i < stop_signals.size(); ++i)
    sigaction(stop_signals[i], &former_actions_[i], nullptr);
}

bool stop_requested() { return parallel::any(signalled); }

void pass_on_keyboard_interrupt() {
  if (from_keyboard)
    std::raise(SIGINT);
}

const char *Interrupted::what() const noexcept {
  return "Stopped by a signal before there was a result. The work so far is saved: go on with "
         "--resume.";
}

Interruptible::Interruptible(std::function<void()> save)
    : save_(std::move(save)), outer_(std::exchange(innermost, this)) {}

Interruptible::~Interruptible() { innermost = outer_; }

void stop_point() {
  if (innermost == nullptr || !stop_requested())
    return;
  if (Interruptible &work = *innermost; !std::exchange(work.saved_, true)) {
    // Saving may itself solve something.
    innermost = nullptr;
    work.save_();
    innermost = &work;
  }
  if (parallel::any(now() >= deadline))
    throw Interrupted();
}

} // namespace saltus
