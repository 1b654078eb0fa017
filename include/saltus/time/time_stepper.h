#pragma once

#include <saltus/base/log.h>
#include <saltus/base/vector.h>
#include <saltus/input/parameters.h>

#include <deque>

namespace saltus {

/// The semi-discrete problem, as a time stepper sees it. Both operations throw SolverFailure if
/// they fail; the step is then tried again, smaller.
class System {
public:
  /// Finds the u that satisfies the problem at time t with  u_t = a u + z.  On entry u is a first
  /// guess. Keeping `a` the same from call to call saves setting up the solver.
  virtual void solve(double t, double a, const Vector &z, Vector &u) = 0;
  /// The u_t with which u satisfies the problem at time t. Fails where u does not determine it:
  /// if the capacity vanishes, or an obstacle or an over-penalized form magnifies every error in u.
  virtual Vector derivative(double t, const Vector &u) = 0;

protected:
  ~System() = default;
};

/// The solution at one time. The core keeps the past levels, and moves them to new meshes and
/// checkpoints.
struct Level {
  Vector u;
  /// u_t, if the stepper wants it kept.
  std::optional<Vector> derivative{};
  /// The size of the step that led here.
  double step = 0;
};

/// A step to take, from `t` to `t + size`.
struct Step {
  double t;
  double size;
  /// Newest first: past[0] is at time t. At the start there are fewer than the stepper asked for.
  const std::deque<Level> &past;
  /// Whether step control is on.
  bool needs_estimate = false;
  /// Whether the user asked for a start by BDF1, BDF2, and so on.
  bool ramp = false;

  const Vector &u() const { return past.front().u; }
};

/// The solution at the end of a step.
struct StepResult {
  Vector u;
  /// u_t, if the stepper wants it back as Level::derivative.
  std::optional<Vector> derivative{};
  /// An estimate of this step's error, which is of the order  size^error_order.  It is needed only
  /// if Step::needs_estimate.
  Vector error{};
  int error_order = 0;
};

/// A scheme in time. It holds no state: all it knows of the past is in the Step.
class TimeStepper {
public:
  static constexpr const char *kind = "time";

  /// What the core needs to know of a scheme.
  struct Properties {
    /// How many levels Step::past should hold.
    unsigned levels = 1;
    /// Whether advance() can fill StepResult::error, which step control needs.
    bool estimates_error = false;
    /// Whether the scheme is A-stable. If not, the user is warned where convection dominates.
    bool a_stable = true;
    /// Whether the core is to average all data over each step.
    bool averages_data = false;
    /// Step control lets each step exceed the one before by this factor. If it is below 1.5, a step
    /// that follows a smooth sequence may also leap by a factor of up to 5.
    double smooth_growth = 3;
    /// Whether it keeps the bounds of the solution at any step size, as only backward Euler does.
    /// If not, the core takes that scheme's step where a front needs it.
    bool is_monotone = false;
  };

  virtual ~TimeStepper() = default;

  /// Takes one step. It may be called again for the same time, with another size. Collective.
  virtual StepResult advance(System &system, const Step &step) const = 0;
  virtual Properties properties() const { return {}; }
  /// Called on the chosen stepper only. Throws InputError for parameters that make no scheme, and
  /// returns a remark for the log.
  virtual std::string check() const { return {}; }
};

} // namespace saltus

#define SALTUS_REGISTER_TIME_STEPPER(Class, name, description)                                     \
  SALTUS_REGISTER(::saltus::TimeStepper, Class, name, description)
