#pragma once

#include "transient_state.h"

#include <saltus/adaptivity/planner.h>

namespace saltus {

/// Adapts the mesh during a run in time, and also the step where the estimator in the maximum norm
/// steers it. A change of the mesh replaces `run.on_mesh`. All is collective.
class SpaceTimeAdapter {
public:
  explicit SpaceTimeAdapter(TransientState &run)
      : run_(run), settings_(run.model.settings().adaptivity) {}

  /// Before the first step: refines the mesh until it holds the initial value and the data well.
  void refine_for_initial_value();
  /// Refines the mesh until it resolves the data at the end of the attempted step. Returns whether
  /// it has, and so rejected the step.
  bool refine_for_data();
  /// Whether the step under way is to be assessed for adaptation.
  bool is_due() const;
  /// Judges an attempted step; `cycle` counts the attempts before it. Returns whether it has
  /// rejected the step, for a finer mesh or a smaller step.
  bool rejects(const ErrorAssessment &assessment, int cycle);
  /// After a step was accepted: refines and coarsens for the next, if is_due() held for this one.
  /// Returns whether the mesh changed.
  bool prepare_next(const ErrorAssessment &assessment, bool was_due);

private:
  double step_factor(const ErrorAssessment &assessment) const;
  bool refinement_pays(const ErrorAssessment &assessment, int cycle);
  /// Returns whether the mesh changed.
  bool refine(const ErrorAssessment &assessment);
  /// Moves the run, with the integrator's past, to the planned mesh.
  void change_mesh(const Planner::Plan &plan);
  /// Replaces `run_.on_mesh`, with the penalty ramp's present factors.
  void rebuild_system(const std::shared_ptr<const Space> &space);

  TransientState &run_;
  const AdaptivitySettings &settings_;
  /// The error measure of the cycle before, to tell whether refinement lowers it.
  double last_estimate_ = 0;
  /// The refinements in a row that did not lower it, since the tolerance was last met.
  int futile_refinements_ = 0;
  /// After so many, the mesh stays as it is until the tolerance is met again.
  static constexpr int most_futile_refinements = 4;
};

} // namespace saltus
