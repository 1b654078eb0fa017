#pragma once

#include <saltus/adaptivity/planner.h>
#include <saltus/analysis/narrow_data.h>

namespace saltus {

/// An estimator sees the data only at the quadrature points. This refines towards what lies between
/// them, until it shows. All is collective.
class DataFit {
public:
  DataFit(const AdaptivitySettings &settings, const NarrowDataSearch &search)
      : settings_(settings), search_(search) {
    // A higher degree finds a narrow peak no sooner.
    settings_.varies_degree = false;
  }

  /// The next mesh, or nothing if the data are resolved or the budget is spent.
  std::optional<Planner::Plan> plan(const DiscreteProblem &problem, double t,
                                    bool with_initial_value) {
    // Once it refines, it goes on to well below what is tolerable.
    constexpr double aim = 0.3;
    constexpr int most_rounds = 40;
    if (!settings_.adapts() || rounds_ == most_rounds)
      return {};
    auto datum = search_.find(problem, t, with_initial_value, rounds_++ == 0 ? 1 : aim);
    if (!datum)
      return {};
    Planner planner(settings_, problem, {}, std::move(datum->cell_errors));
    return planner.plan(planner.largest_indicator() / 10);
  }

private:
  AdaptivitySettings settings_;
  const NarrowDataSearch &search_;
  int rounds_ = 0;
};

} // namespace saltus
