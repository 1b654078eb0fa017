#pragma once

#include "../on_mesh/system_on_mesh.h"
#include "../restart/restart.h"
#include "output_writer.h"

#include <memory>
#include <optional>
#include <string>
#include <vector>

/// Solving a model from start to end. All is collective.
namespace saltus {

/// What a run ends with.
struct Outcome {
  /// The equations on the last mesh.
  std::unique_ptr<SystemOnMesh> on_mesh;
  /// The final solution at time `t`, as it is shown: within its bounds, and with slopes in its
  /// front cells.
  Fields u;
  double t = 0;
  /// The last error indicators, if there are any for this mesh.
  std::vector<double> indicators{};
  Summary summary{};
  History history{};
  /// The function that was solved for, where `u` may differ from it: only this has flows.
  std::optional<Fields> solved{};
  /// The audit's warnings, which a run without a writer does not log.
  std::vector<std::string> findings{};
  /// Whether a signal has ended it early, with a checkpoint.
  bool stopped = false;
};

/// Does solve() for a steady problem (steady/steady_run.cc).
Outcome solve_steady(const Model &model, OutputWriter *writer, Restart &restart);
/// Does solve() for a problem in time (transient/time_loop.cc).
Outcome solve_in_time(const Model &model, OutputWriter *writer, Restart &restart);

/// Solves the model, anew or from a checkpoint. Without a writer, as for a level of a convergence
/// study, it writes only checkpoints and logs little.
inline Outcome solve(const Model &model, OutputWriter *writer, Restart &restart) {
  return (model.problem().steady ? solve_steady : solve_in_time)(model, writer, restart);
}

} // namespace saltus
