#include "convergence_monitor.h"

#include <saltus/base/assertions.h>

#include <algorithm>

namespace saltus {
namespace {

/// A correction is small below this share of the variation, plus this multiple of the error
/// allowed.
constexpr double small_correction = 1e-6, small_multiple_of_error = 100;
/// A correction below this share of the variation leaves the trace factors as they are.
constexpr double moderate_correction = 0.02;

} // namespace

ConvergenceMonitor::ConvergenceMonitor(const SystemSolver &linear, const States &states,
                                       const Fields &u, double tolerance, bool steady)
    : linear_(linear) {
  for (std::size_t i = 0; i < u.size(); ++i)
    fields_.push_back(
        {{tolerance, u[i], steady ? nullptr : states[i].previous, linear_.is_stiff()}});
}

void ConvergenceMonitor::record_step(const Fields &step, const Fields &residual) {
  SALTUS_ASSERT_SIZE(step.size(), fields_.size());
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    fields_[i].correction = step[i].linfty_norm();
    fields_[i].travelled += fields_[i].correction;
    fields_[i].is_noise = linear_.is_rounding_noise(i, residual[i]);
  }
}

bool ConvergenceMonitor::step_is_small() const {
  return std::ranges::all_of(fields_, [](const FieldProgress &field) {
    return field.is_noise ||
           field.correction <= small_correction * field.rule.variation() +
                                   small_multiple_of_error * field.rule.allowed_error();
  });
}

bool ConvergenceMonitor::step_exceeds_variation() const {
  return std::ranges::any_of(fields_, [](const FieldProgress &field) {
    return !field.is_noise && field.correction > field.rule.variation();
  });
}

StoppingRule::Verdict ConvergenceMonitor::judge(StoppingRule::Iteration iteration,
                                                const Fields &u) {
  using enum StoppingRule::Verdict;
  StoppingRule::Verdict all = converged;
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    FieldProgress &field = fields_[i];
    field.rule.take_scales(u[i]);
    iteration.correction = field.correction;
    const StoppingRule::Verdict verdict = field.rule.judge(iteration);
    if (verdict != converged && !field.is_noise && all != go_on) {
      all = verdict;
      unconverged_field_ = i;
    }
  }
  return all;
}

bool ConvergenceMonitor::has_moved_far() {
  const bool far = std::ranges::any_of(fields_, [](const FieldProgress &field) {
    return field.travelled > moderate_correction * field.rule.variation();
  });
  for (FieldProgress &field : fields_)
    field.travelled = far ? 0 : field.travelled;
  return far;
}

void ConvergenceMonitor::restart() {
  for (FieldProgress &field : fields_)
    field.rule.restart();
}

bool ConvergenceMonitor::accepts_stall() const {
  const FieldProgress &field = fields_[unconverged_field_];
  if (field.correction >= moderate_correction * field.rule.variation())
    return false;
  warn_of_rounding(field.correction, field.rule.variation());
  return true;
}

} // namespace saltus
