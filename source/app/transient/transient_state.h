#pragma once

#include "../run/run.h"

#include <saltus/adaptivity/planner.h>
#include <saltus/output/checkpoint.h>

namespace saltus {

/// All of a run in time that changes from step to step, and that a checkpoint holds.
struct TransientState {
  TransientState(const Model &problem_model, bool warns)
      : model(problem_model), assessor(problem_model), audits(Audit::of_all(problem_model, warns)) {
  }

  /// Makes the integrator, at the start with the stage's initial state or else empty.
  void start_integrator(Vector initial_state);
  /// At the integrator's time. It becomes the system's values.
  Fields solution() const;
  /// With all that it carries.
  StepVectors step_vectors() const { return unpack(integrator->solution(), on_mesh->system()); }
  /// Starts each audit at the integrator's time.
  void start_audits();

  const Model &model;
  std::unique_ptr<SystemOnMesh> on_mesh;
  std::optional<Integrator> integrator;
  std::optional<PenaltyRamp> ramp;
  ErrorAssessor assessor;
  std::vector<Audit> audits;
  History history;
  /// Whether cells were coarsened since the last step.
  bool coarsened = false;
  /// The sum over all coarsenings of the square of what they took from the solution, in L2.
  double transfer_error_square = 0;
  /// The sum of the unknowns over all attempted steps.
  double work = 0;
  double most_unknowns = 0;
  double mesh_changes = 0;
};

/// Changing the mesh during a run in time. All is collective.
class SpaceTimeAdapter {
public:
  explicit SpaceTimeAdapter(TransientState &run) : run_(run), settings_(run.model.settings().adaptivity) {}

  /// Refines the stage until it holds the initial value and the data well.
  void refine_for_initial_value();
  /// Refines it until it shows the data at the end of the attempted step. Returns whether it has,
  /// and so rejected the step.
  bool refine_for_data();
  /// Whether the step under way is to be assessed for adaptation.
  bool is_due() const;
  /// Looks at an attempted step. Returns whether it has rejected it, for a finer mesh or a smaller
  /// step.
  bool rejects(const ErrorAssessment &assessment, int cycle);
  /// After a step was accepted: prepares the mesh for the next. Returns whether it changed.
  bool prepare_next(const ErrorAssessment &assessment, bool was_due);

private:
  double step_factor(const ErrorAssessment &assessment) const;
  bool refinement_pays(const ErrorAssessment &assessment, int cycle);
  bool refine(const ErrorAssessment &assessment);
  void change_mesh(const Planner::Plan &plan);
  void rebuild_system(const std::shared_ptr<const Space> &space);

  TransientState &run_;
  const AdaptivitySettings &settings_;
  double last_estimate_ = 0;
  /// In a row, since the tolerance was last met.
  int futile_refinements_ = 0;
  static constexpr int most_futile_refinements = 4;
};

/// Without a recorder there are no frames to continue.
Checkpoint make_checkpoint(TransientState &run, const OutputWriter *writer);
void restore_checkpoint(Checkpoint checkpoint, TransientState &run, OutputWriter *writer);

} // namespace saltus
