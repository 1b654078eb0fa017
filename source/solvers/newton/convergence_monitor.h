#pragma once

#include <saltus/solvers/stopping_rule.h>
#include <saltus/solvers/system_solver.h>

#include <vector>

namespace saltus {

/// Follows the corrections of all fields through one run of Newton's iterations, and holds each
/// against the field's StoppingRule. A correction is the largest entry of a field's step.
class ConvergenceMonitor {
public:
  /// `u` is the first iterate. Collective.
  ConvergenceMonitor(const SystemSolver &linear, const States &states, const Fields &u,
                     double tolerance, bool steady);

  const StoppingRule &rule(std::size_t field) const { return fields_[field].rule; }
  double correction(std::size_t field) const { return fields_[field].correction; }

  /// Records Newton's step for this residual, before it is taken. Collective.
  void record_step(const Fields &step, const Fields &residual);
  /// Whether the step is too small, in every field, to need a line search or to make a front.
  bool step_is_small() const;
  /// Whether the step is larger than the variation of some field.
  bool step_exceeds_variation() const;

  /// The verdict on the iterate that the step has led to: go_on if any field has to, or else
  /// stalled if any has. The correction in `iteration` is ignored. Collective.
  StoppingRule::Verdict judge(StoppingRule::Iteration iteration, const Fields &u);
  /// Whether a field has moved by more than a moderate correction since this last returned true.
  bool has_moved_far();
  /// Restarts every field's rule, as the equations have changed.
  void restart();
  /// After a stall: warns of rounding and returns true, unless the corrections are still large.
  bool accepts_stall() const;

private:
  struct FieldProgress {
    StoppingRule rule;
    double correction = 0;
    /// The sum of the corrections since has_moved_far().
    double travelled = 0;
    /// Whether the residual is only the other fields' rounding, so that the field does not count.
    bool is_noise = false;
  };

  const SystemSolver &linear_;
  std::vector<FieldProgress> fields_;
  /// The field that decided the last verdict other than converged.
  std::size_t unconverged_field_ = 0;
};

} // namespace saltus
