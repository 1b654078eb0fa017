#pragma once

#include <saltus/base/vector.h>
#include <saltus/solvers/preconditioner.h>

#include <functional>

namespace saltus {

/// The `Solver` subsection.
struct SolverSettings {
  explicit SolverSettings(const Parameters &root);

  Parameters section;
  /// Whether the user asked for the matrix-free operator, or for the assembled one.
  std::optional<bool> matrix_free;
  std::string preconditioner = "auto";
  /// If `preconditioner` names one.
  std::shared_ptr<const Preconditioner> plugin;
  double linear_tolerance = 1e-10;
  double nonlinear_tolerance = 1e-10;
  int max_linear_iterations = 5000;
  int max_newton_iterations = 50;
  /// Whether a steady problem turns to continuation.
  bool continues = true;
};

/// What the solvers did, over a whole run.
struct SolverStatistics {
  /// Whether to keep the choice of solver out of the log.
  bool quiet = false;
  /// If set, gets each of Newton's iterates.
  std::function<void(const Fields &)> note_iterate;
  /// Of the latest solve.
  std::string operator_name, preconditioner_name, assembly_name;
  /// What the log last said of a solver of several fields.
  std::string coupled_route;
  unsigned linear_iterations_max = 0;
  unsigned newton_iterations_max = 0;
  std::uint64_t linear_iterations = 0;
  std::uint64_t newton_iterations = 0;
  std::uint64_t continuation_steps = 0;
  std::uint64_t jacobian_setups = 0;
  std::uint64_t preconditioner_setups = 0;
};

} // namespace saltus
