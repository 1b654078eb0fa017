#pragma once

#include "../checks/audit.h"

#include <saltus/adaptivity/planner.h>

#include <optional>
#include <vector>

namespace saltus {

/// Refines towards narrow data, such as a source between the quadrature points, until the rules
/// integrate them well. An estimator cannot: it sees the data only at those points.
///
/// One object serves one series of refinements.
class DataRefiner {
public:
  /// `audits` has one for each field, and must outlive this.
  DataRefiner(const AdaptivitySettings &settings, const std::vector<Audit> &audits);

  /// The next mesh, or nothing if the data at time t are resolved or the budget is spent.
  /// Collective.
  std::optional<Planner::Plan> plan(const DiscreteSystem &system, double t,
                                    bool with_initial_value);

private:
  AdaptivitySettings settings_;
  const std::vector<Audit> &audits_;
  int rounds_ = 0;
};

} // namespace saltus
