#pragma once

#include "transient_state.h"

#include <saltus/output/history.h>
#include <saltus/space/probes.h>

namespace saltus {

/// Measures the rows of the history of a run in time.
class HistoryMeter {
public:
  explicit HistoryMeter(const TransientState &run) : run_(run) {}

  /// The row at the integrator's time. `shown` is the solution as frames show it. Collective.
  Quantities measure(const Fields &shown);

private:
  Flows flows(std::size_t field, const Vector &shown) const;
  void add_solution(std::size_t field, const Vector &shown, Quantities &row) const;

  const TransientState &run_;
  /// The space in which `probes_` were located.
  std::shared_ptr<const Space> probed_space_;
  std::optional<Probes> probes_;
};

} // namespace saltus
