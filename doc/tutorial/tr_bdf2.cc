#include <saltus/time/schemes.h>

#include <numbers>
#include <utility>

/// TR-BDF2: the trapezoidal rule up to t + gamma k, then BDF2 up to t + k. With f for u_t,
///   u_middle = u + k d (f_start + f_middle),
///   u_end    = u + k (w f_start + w f_middle + d f_end).
class TrBdf2 : public saltus::TimeStepper {
public:
  saltus::StepResult advance(saltus::System &system, const saltus::Step &step) const override {
    // With this gamma both stages have the same `a`, so they can share a preconditioner.
    constexpr double gamma = 2 - std::numbers::sqrt2, d = gamma / 2, w = (1 - d) / 2;
    const double a = 1 / (d * step.size);

    saltus::Vector f_start;
    try {
      const auto &kept = step.past[0].derivative;
      f_start = kept ? *kept : system.derivative(step.t, step.u());
    } catch (const saltus::SolverFailure &) {
      // Here u does not determine u_t. This step of order 2 needs none, and returns one.
      return saltus::extrapolated_step(system, step, 2);
    }

    // Each stage is solved for its own f, which gives it the form  u_t = a u + z.
    saltus::Vector z;
    z.equ(-a, step.u());
    z.add(-1, f_start);
    const saltus::StepResult middle =
        saltus::solve_stage(system, step.t + gamma * step.size, a, z, step.u());

    z.equ(-a, step.u());
    z.add(-w / d, f_start);
    z.add(-w / d, *middle.derivative);
    return saltus::solve_stage(system, step.t + step.size, a, std::move(z), middle.u);
  }
};

SALTUS_REGISTER_TIME_STEPPER(TrBdf2, "tr-bdf2", "The trapezoidal rule, then BDF2: L-stable.");
