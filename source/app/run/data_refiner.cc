#include "data_refiner.h"

#include <saltus/base/assertions.h>

#include <utility>

namespace saltus {
namespace {

/// Once refinement has begun, it goes on to this share of the tolerable error.
constexpr double aimed_share = 0.3;
/// Ends the refinement towards a datum that no mesh resolves.
constexpr int most_rounds = 40;
/// A cell is refined if its error is within this factor of the largest.
constexpr double marking_factor = 10;

} // namespace

DataRefiner::DataRefiner(const AdaptivitySettings &settings, const std::vector<Audit> &audits)
    : settings_(settings), audits_(audits) {
  // A higher degree finds a narrow peak no sooner.
  settings_.varies_degree = false;
}

std::optional<Planner::Plan> DataRefiner::plan(const DiscreteSystem &system, double t,
                                               bool with_initial_value) {
  SALTUS_ASSERT_SIZE(audits_.size(), system.size());
  if (!settings_.adapts() || rounds_ == most_rounds)
    return {};
  const double share = rounds_++ == 0 ? 1 : aimed_share;
  for (std::size_t i = 0; i < system.size(); ++i)
    if (auto datum = audits_[i].narrow_data().find(system[i], t, with_initial_value, share)) {
      Planner planner(settings_, system[i], {}, std::move(datum->cell_errors));
      return planner.plan(planner.largest_indicator() / marking_factor);
    }
  return {};
}

} // namespace saltus
