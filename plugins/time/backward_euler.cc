#include <saltus/time/schemes.h>

namespace {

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
