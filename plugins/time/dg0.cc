#include <saltus/time/schemes.h>

namespace {

/// Discontinuous Galerkin of degree 0 in time: backward Euler, with the data averaged by the core.
class Dg0 : public saltus::TimeStepper {
public:
  Properties properties() const override {
    return {.levels = 2, .averages_data = true, .is_monotone = true};
  }

  saltus::StepResult advance(saltus::System &system, const saltus::Step &step) const override {
    return {.u = saltus::bdf_step(system, step, 1).u};
  }
};

} // namespace

SALTUS_REGISTER_TIME_STEPPER(Dg0, "dg0", "Backward Euler with the data averaged over the step.");
