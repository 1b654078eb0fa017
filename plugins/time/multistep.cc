#include "multistep_analysis.h"

namespace {

/// sum of alpha_j u^(m+j) = dt sum of beta_j u'^(m+j)  (Nedoma 1979)
class Multistep : public saltus::TimeStepper {
public:
  explicit Multistep(saltus::Parameters &parameters) : parameters_(parameters) {
    parameters.add("Alpha", alpha_,
                   "The coefficients of u, oldest level first. Fractions are fine.");
    parameters.add("Beta", beta_, "Those of dt u'.");
  }

  std::string check() const override {
    if (alpha_.size() < 2 || alpha_.back() == 0)
      parameters_.reject(
          "Alpha",
          "needs at least two coefficients, oldest level first, and the last must not be zero.");
    if (beta_.size() != alpha_.size())
      parameters_.reject("Beta",
                         saltus::concat("has ", beta_.size(), " coefficients, but Alpha has ",
                                        alpha_.size(), ". Give one for each level."));
    if (const std::string fault = analysis().fault(); !fault.empty())
      parameters_.reject("Alpha", fault);
    return saltus::concat(steps(), " steps, order ", order(), "; consistent, zero-stable and ",
                          analysis().is_a_stable() ? "A-stable" : "A0-stable");
  }

  Properties properties() const override {
    return {.levels = std::max(steps(), order()), .a_stable = analysis().is_a_stable()};
  }

  saltus::StepResult advance(saltus::System &system, const saltus::Step &step) const override {
    // The coefficients hold for equal steps. Other steps take another formula of the same order.
    constexpr double step_tolerance = 1e-9;
    bool has_equal_steps = step.past.size() >= steps();
    for (unsigned j = 0; has_equal_steps && j + 1 < steps(); ++j)
      has_equal_steps = std::abs(step.past[j].step - step.size) < step_tolerance * step.size;
    if (!has_equal_steps)
      return saltus::robust_step(system, step, order());

    const double scale = 1 / (beta_.back() * step.size);
    saltus::Vector z(step.u().size());
    for (unsigned j = 0; j < steps(); ++j) {
      const saltus::Level &level = step.past[steps() - 1 - j];
      z.add(scale * alpha_[j], level.u);
      if (beta_[j] == 0)
        continue;
      // Only the initial value, or the solution at a switch, has no derivative kept.
      try {
        z.add(-beta_[j] / beta_.back(),
              level.derivative ? *level.derivative
                               : system.derivative(step.t - (steps() - 1) * step.size, level.u));
      } catch (const saltus::SolverFailure &) {
        // The initial value does not determine u'.
        return saltus::robust_step(system, step, order());
      }
    }
    return saltus::solve_stage(system, step.t + step.size, scale * alpha_.back(), std::move(z),
                               saltus::predict(step, 2));
  }

private:
  MultistepAnalysis analysis() const { return {alpha_, beta_}; }
  unsigned steps() const { return static_cast<unsigned>(alpha_.size()) - 1; }
  unsigned order() const { return analysis().order(); }

  saltus::Parameters parameters_;
  std::vector<double> alpha_, beta_;
};

} // namespace

SALTUS_REGISTER_TIME_STEPPER(Multistep, "multistep",
                             "Any A0-stable linear multistep scheme, from its coefficients.");
