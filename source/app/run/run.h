#pragma once

#include "../checks/error_assessor.h"
#include "../checks/audit.h"
#include "output_writer.h"
#include "../restart/restart.h"
#include "../on_mesh/system_on_mesh.h"

#include <map>

/// Solving a model from start to end. All is collective.
namespace saltus {

struct Outcome {
  std::unique_ptr<SystemOnMesh> on_mesh;
  Fields u;
  double t = 0;
  /// The last error indicators, if there are any for this mesh.
  std::vector<double> indicators{};
  Summary summary{};
  History history{};
  /// If `u` was made fit to be shown, the function that was solved for: only that has flows.
  std::optional<Fields> solved{};
  /// The warnings of the audit, which a run without a recorder does not give.
  std::vector<std::string> findings{};
  /// Whether a signal has ended it early, with a checkpoint.
  bool stopped = false;
};

/// Without a recorder these write only checkpoints, and log little.
Outcome solve_steady(const Model &model, OutputWriter *writer, Restart &restart);
Outcome solve_in_time(const Model &model, OutputWriter *writer, Restart &restart);
inline Outcome solve(const Model &model, OutputWriter *writer, Restart &restart) {
  return (model.problem().steady ? solve_steady : solve_in_time)(model, writer, restart);
}

/// The stage on the model's first mesh, described in the log unless `quiet`. Throws InputError for
/// a probe outside it, or more unknowns than the budget.
std::unique_ptr<SystemOnMesh> on_first_mesh(const Model &model, bool quiet);
/// Logs mesh, method and unknowns.
void log_setup(const Model &model, const DiscreteSystem &system);

/// The keys of the summary that describe the mesh.
void summarize_mesh(const DiscreteSystem &system, Summary &summary);
/// The inflow through each named boundary.
std::map<std::string, double> named_fluxes(const CoarseMesh &mesh, const Flows &flows);
/// All that is measured on the final solution. Returns the flows of each field.
std::vector<Flows> summarize(const Model &model, const ErrorAssessor &assessor, Outcome &outcome);

/// The u of each state, with slopes in its front cells.
Fields shown_solution(const DiscreteSystem &system, const States &states);

/// The function whose smoothness chooses between h and p.
inline const Vector &function_for_hp_choice(const ErrorAssessment &assessment, const Vector &first_field) {
  return assessment.leading_field.size() > 0 ? assessment.leading_field : first_field;
}

/// The addresses of some functions, as transfers take them.
std::vector<const Vector *> addresses_of(const Fields &functions);

/// Says that the mesh cannot be refined further.
void warn_of_depth_limit(int dimension);

} // namespace saltus
