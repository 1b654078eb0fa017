#pragma once

#include <csignal>
#include <exception>
#include <functional>
#include <vector>

/// The signals of batch systems. SIGUSR1 and SIGUSR2 give notice: the step or solve under way may
/// finish. SIGTERM and SIGXCPU leave it `grace_seconds`, and SIGINT no time.
namespace saltus {

/// Well below the 30 s after which Slurm kills what SIGTERM has not ended.
constexpr double grace_seconds = 10;

/// Blocks the stop signals, so that they stay pending, or unblocks them.
void hold_stop_signals(bool hold);

/// While an object of this class exists, the stop signals request a stop instead of ending the
/// process. A second SIGINT does end it.
class StopSignals {
public:
  StopSignals();
  StopSignals(const StopSignals &) = delete;
  StopSignals &operator=(const StopSignals &) = delete;
  ~StopSignals();

private:
  std::vector<struct sigaction> former_actions_;
};

/// Whether any rank has had a stop signal since the last StopSignals was made. Collective.
bool stop_requested();

/// Ends the process by SIGINT if it had one, so that a shell's loop ends too.
void pass_on_keyboard_interrupt();

/// Thrown on all ranks by stop_point().
struct Interrupted : std::exception {
  const char *what() const noexcept override;
};

/// Marks long work that can be given up. While an object of this class exists, the first
/// stop_point() after a signal calls `save`, so that a kill loses little, and a stop_point() after
/// the grace period throws Interrupted. If they nest, the innermost counts.
class Interruptible {
public:
  explicit Interruptible(std::function<void()> save);
  Interruptible(const Interruptible &) = delete;
  Interruptible &operator=(const Interruptible &) = delete;
  ~Interruptible();

  /// Says that there is more to save than at the last call of `save`.
  void note_progress() { saved_ = false; }

private:
  friend void stop_point();

  std::function<void()> save_;
  bool saved_ = false;
  Interruptible *outer_;
};

/// Lets an Interruptible act on a stop signal. Call it in each iteration of a long loop.
/// Collective.
void stop_point();

} // namespace saltus
