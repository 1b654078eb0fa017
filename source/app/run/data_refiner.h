#pragma once

#include "../checks/audit.h"

#include <saltus/adaptivity/planner.h>
#include <saltus/analysis/narrow_data.h>

namespace saltus {

/// An estimator sees the data only at the quadrature points. This refines towards what lies between
/// them, until it shows. All is collective.
class DataRefiner {
public:
  DataRefiner(const AdaptivitySettings &settings, const std::vector<Audit> &audits)
      : settings_(settings), audits_(audits) {
    // A higher degree finds a narrow peak no sooner.
    settings_.varies_degree = false;
  }

  /// The next mesh, or nothing if the data are resolved or the budget is spent.
  std::optional<Planner::Plan> plan(const DiscreteSystem &system, double t,
                                    bool with_initial_value) {
    // Once it refines, it goes on to well below what is tolerable.
    constexpr double aim = 0.3;
    constexpr int most_rounds = 40;
    if (!settings_.adapts() || rounds_ == most_rounds)
      return {};
    const double share = rounds_++ == 0 ? 1 : aim;
    for (std::size_t i = 0; i < system.size(); ++i)
      if (auto datum = audits_[i].narrow_data().find(system[i], t, with_initial_value, share)) {
        Planner planner(settings_, system[i], {}, std::move(datum->cell_errors));
        return planner.plan(planner.largest_indicator() / 10);
      }
    return {};
  }

private:
  AdaptivitySettings settings_;
  const std::vector<Audit> &audits_;
  int rounds_ = 0;
};

} // namespace saltus
