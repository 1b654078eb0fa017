#pragma once

#include "predictor.h"
#include "stored_quantity.h"

#include <saltus/operators/flows.h>
#include <saltus/operators/stabilization.h>
#include <saltus/stabilization/front_marker.h>
#include <saltus/stabilization/shock_speed.h>

#include <cstdint>
#include <optional>

namespace saltus {

/// What a SystemOnMesh keeps for one field: its problem, its meters, and the results of its solves.
/// Only the SystemOnMesh changes it.
class FieldOnMesh {
public:
  /// `start` is the time of the initial value.
  FieldOnMesh(const DiscreteProblem &problem, double start)
      : problem_(problem), storage_(problem, start), flow_meter_(problem), shock_speed_(problem) {}
  FieldOnMesh(const FieldOnMesh &) = delete;
  FieldOnMesh &operator=(const FieldOnMesh &) = delete;

  const DiscreteProblem &problem() const { return problem_; }
  const Space &space() const { return problem_.space(); }
  const StoredQuantity &storage() const { return storage_; }
  const FlowMeter &flow_meter() const { return flow_meter_; }
  /// Made on first use, which is collective. It is apart from the Stabilizer's, which belongs to a
  /// solver and exists only if the method treats fronts: the audit needs one where it does not.
  const FrontMarker &front_marker() const {
    return front_marker_ ? *front_marker_ : front_marker_.emplace(problem_);
  }

  /// Where the last solve ended: its `u` satisfies the problem there. Before the first it has none.
  const State &last_solve() const { return last_; }
  /// The result of the last step, with the time derivative of the last solve.
  const State &result() const { return has_own_result_ ? result_ : last_; }
  /// The flows at result(). Collective.
  Flows flows() const { return has_own_result_ ? flow_meter_.measure(result_) : last_flows_; }
  /// The most front cells that a solve of the last step had.
  std::uint64_t front_cells() const { return front_cells_; }
  /// Whether, for the sake of this field, backward Euler took the last step in place of the scheme.
  bool took_monotone_step() const { return monotone_step_; }

private:
  friend class SystemOnMesh;

  const DiscreteProblem &problem_;
  StoredQuantity storage_;
  FlowMeter flow_meter_;
  ShockSpeed shock_speed_;
  mutable std::optional<FrontMarker> front_marker_;

  Predictor predictor_;
  /// The most front cells in a solve of this step, and of the step before.
  std::uint64_t front_cells_ = 0, earlier_front_cells_ = 0;
  bool monotone_step_ = false;
  /// What the bounds or the maximum principle keep the solution to, once that was needed.
  std::optional<Interval> admissible_values_;

  /// These point into the members below and into the vectors of the SystemOnMesh.
  State last_, result_;
  Flows last_flows_;
  Stabilization stabilization_;
  /// Whether the result of the step is `result_`, as it differs from the last solve.
  bool has_own_result_ = false;
  Vector result_u_, result_offset_;
};

} // namespace saltus
