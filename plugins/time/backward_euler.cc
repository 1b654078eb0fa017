#include <saltus/time/schemes.h>

namespace {

/// u_t = (u_new - u) / dt.  The second past level serves the predictor and the error estimate.
class BackwardEuler : public saltus::TimeStepper {
public:
  Properties properties() const override {
    return {.levels = 2, .estimates_error = true, .is_monotone = true};
  }

  saltus::StepResult advance(saltus::System &system, const saltus::Step &step) const override {
    saltus::StepResult result = saltus::robust_step(system, step, 1);
    result.derivative.reset();
    return result;
  }
};

} // namespace

SALTUS_REGISTER_TIME_STEPPER(BackwardEuler, "backward-euler",
                             "Implicit, of order 1, and the most robust.");
