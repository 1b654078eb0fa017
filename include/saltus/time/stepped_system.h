#pragma once

#include <saltus/time/time_stepper.h>

#include <span>

namespace saltus {

/// A System as the Integrator sees it. Its vectors may carry more than the solution: what is
/// stored, and the sums of the balance. A stepper combines all of that alike, and so conserves it.
class SteppedSystem : public System {
public:
  /// The number of fields. A vector begins with the solution of one field after another.
  virtual std::size_t field_count() const { return 1; }
  /// Whether step control heeds a field's error.
  virtual bool has_own_error(std::size_t /*field*/) const { return true; }
  /// How many entries of a vector each solution has.
  virtual std::size_t solution_size(const Vector &vector) const { return vector.size(); }

  /// Called before each call of the stepper, with the solution that the step starts from.
  virtual void begin_step(const Vector & /*start*/) {}
  /// Whether only backward Euler can be trusted with a step of this size from time t.
  virtual bool needs_monotone_step(double /*t*/, double /*size*/) { return false; }
  /// Called after the stepper, whose result may be a linear combination of solves. Makes that a
  /// state of the system at time t.
  virtual void complete_step(double /*t*/, StepResult & /*result*/) {}

  /// Whether a completed result leaves the values that the data allow, so that the step must be
  /// repeated by backward Euler.
  virtual bool overshoots(const Vector & /*result*/) { return false; }

  /// A field's relative error in a step, if the largest entry of the estimate is no measure of it,
  /// as at a front. Step control takes the more favourable of the two.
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
