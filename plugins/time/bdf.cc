#include <saltus/time/schemes.h>

namespace {

/// u_t is the slope of the polynomial through the new solution and the last `order_` ones. One more
/// past level serves the predictor and the error estimate.
class Bdf : public saltus::TimeStepper {
public:
  explicit Bdf(saltus::Parameters &parameters) {
    parameters.add("Order", order_, "Orders above 2 are not A-stable.", {1, 6});
  }

  Properties properties() const override {
    return {.levels = order_ + 1,
            .estimates_error = true,
            .a_stable = order_ <= 2,
            .smooth_growth = saltus::bdf_growth_limit(order_),
            .is_monotone = order_ == 1};
  }

  std::string check() const override { return saltus::concat("order ", order_); }

  saltus::StepResult advance(saltus::System &system, const saltus::Step &step) const override {
    saltus::StepResult result = saltus::robust_step(system, step, order_);
    result.derivative.reset();
    return result;
  }

private:
  unsigned order_ = 2;
};

} // namespace

SALTUS_REGISTER_TIME_STEPPER(Bdf, "bdf",
                             "Backward differentiation of order 1 to 6, with variable steps.");
