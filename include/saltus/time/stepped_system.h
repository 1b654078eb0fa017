#pragma once

#include <saltus/time/time_stepper.h>

#include <span>

namespace saltus {

/// A System as the Integrator sees it. Its vectors may carry more than the solution: what is
/// stored, and the sums of the balance. A stepper combines all of that alike, and so conserves it.
class SteppedSystem : public System {
public:
  /// A vector begins with the solution of one field after another.
  virtual std::size_t field_count() const { return 1; }
  /// Whether step control heeds a field's error.
  virtual bool has_own_error(std::size_t /*field*/) const { return true; }
  /// How many entries of a vector each solution has.
  virtual std::size_t solution_size(const Vector &vector) const { return vector.size(); }

  /// Before each call of the stepper, with the solution that the step starts from.
  virtual void begin_step(const Vector & /*start*/) {}
  /// Whether only backward Euler can be trusted with a step of this size from time t.
  virtual bool needs_monotone_step(double /*t*/, double /*size*/) { return false; }
  /// After the stepper: makes a result that is a combination of solves a state of the system at
  /// time t.
  virtual void complete_step(double /*t*/, StepResult & /*result*/) {}

  /// Whether that result shows that the step needs backward Euler after all.
  virtual bool overshoots(const Vector & /*result*/) { return false; }

  /// The relative error of a step, where its largest entry is no measure of it.
  virtual std::optional<double> relative_error(const StepResult & /*result*/,
                                               std::size_t /*field*/) const {
    return {};
  }

  /// Carries a solution across a jump of the data between two times.
  virtual void cross_switch(double /*before*/, double /*after*/, Vector & /*solution*/) const {}

  /// What may keep the steps from advancing, for a message.
  virtual std::string obstruction() const { return {}; }

protected:
  ~SteppedSystem() = default;
};

} // namespace saltus
