#pragma once

#include "../checks/audit.h"
#include "../checks/error_assessor.h"
#include "../on_mesh/system_on_mesh.h"

#include <saltus/adaptivity/penalty_ramp.h>
#include <saltus/output/history.h>

#include <memory>
#include <optional>
#include <vector>

namespace saltus {

/// All of a run in time that changes from step to step, and that a checkpoint holds.
struct TransientState {
  /// Without `warns`, the audits only collect their findings.
  TransientState(const Model &problem_model, bool warns)
      : model(problem_model), assessor(problem_model), audits(Audit::of_all(problem_model, warns)) {
  }

  /// Makes the integrator, from SystemOnMesh::initial_state(), or from an empty vector if a
  /// checkpoint is to fill it.
  void start_integrator(Vector initial_state);
  /// The solution at the integrator's time. It becomes the system's values, so this is collective.
  Fields solution() const;
  /// The solution at the integrator's time, with its stored quantity and the sums of its balance.
  StepVectors step_vectors() const { return unpack(integrator->solution(), on_mesh->system()); }
  /// Starts each audit's balance at the integrator's time. Collective.
  void start_audits();

  const Model &model;
  std::unique_ptr<SystemOnMesh> on_mesh;
  std::optional<Integrator> integrator;
  std::optional<PenaltyRamp> ramp;
  ErrorAssessor assessor;
  /// One for each field.
  std::vector<Audit> audits;
  History history;
  /// Whether cells were coarsened since the last step.
  bool coarsened = false;
  /// The sum over all coarsenings of the square of what they took from the solution, in L2.
  double transfer_error_square = 0;
  /// The sum of the unknowns over all attempted steps.
  double work = 0;
  /// These counts are doubles, as a checkpoint stores them.
  double most_unknowns = 0;
  double mesh_changes = 0;
};

} // namespace saltus
