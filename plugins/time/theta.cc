#include <saltus/time/schemes.h>

namespace {

/// u_new = u + dt (theta u'_new + (1 - theta) u'),  with theta = 1/2.
class CrankNicolson : public saltus::TimeStepper {
public:
  Properties properties() const override { return {.a_stable = theta >= 0.5}; }

  saltus::StepResult advance(saltus::System &system, const saltus::Step &step) const override {
    saltus::Vector z;
    try {
      z = step.past[0].derivative ? *step.past[0].derivative : system.derivative(step.t, step.u());
    } catch (const saltus::SolverFailure &) {
      // The initial value does not determine u'.
      return saltus::extrapolated_step(system, step, 2);
    }
    const double a = 1 / (theta * step.size);
    z.sadd(1 - 1 / theta, -a, step.u());
    return saltus::solve_stage(system, step.t + step.size, a, std::move(z), step.u());
  }

protected:
  double theta = 0.5;
};

/// The formula of CrankNicolson with a theta of the user's choice.
class Theta : public CrankNicolson {
public:
  explicit Theta(saltus::Parameters &parameters) : parameters_(parameters) {
    parameters.add("Theta", theta, "1 is backward Euler, and 0.5 Crank-Nicolson.", {0, 1});
  }

  std::string check() const override {
    if (theta == 0)
      parameters_.reject("Theta", "an explicit scheme is not supported. Use 0.5 to 1.");
    if (theta < 0.5)
      saltus::log::warning(parameters_.place("Theta"),
                           ": below 0.5 the scheme is stable only for very small steps.");
    return saltus::concat("theta ", theta);
  }

private:
  saltus::Parameters parameters_;
};

} // namespace

SALTUS_REGISTER_TIME_STEPPER(Theta, "theta", "The one-step theta scheme.");
SALTUS_REGISTER_TIME_STEPPER(CrankNicolson, "crank-nicolson",
                             "The trapezoidal rule: order 2, but it does not damp rough data.");
