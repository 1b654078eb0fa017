#pragma once

#include <saltus/base/vector.h>
#include <saltus/solvers/preconditioner.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace saltus {

/// The `Solver` subsection.
struct SolverSettings {
  explicit SolverSettings(const Parameters &root);

  Parameters section;
  /// True if the user asked for the matrix-free operator, false for the assembled one; empty for
  /// auto.
  std::optional<bool> matrix_free;
  std::string preconditioner = "auto";
  /// The plugin that `preconditioner` names; null for a built-in choice.
  std::shared_ptr<const Preconditioner> plugin;
  double linear_tolerance = 1e-10;
  double nonlinear_tolerance = 1e-10;
  int max_linear_iterations = 5000;
  int max_newton_iterations = 50;
  /// Whether a steady problem turns to continuation.
  bool uses_continuation = true;
};

/// What the solvers did, over a whole run.
struct SolverStatistics {
  /// Whether to keep the choice of solver out of the log.
  bool quiet = false;
  /// If set, gets each of Newton's iterates.
  std::function<void(const Fields &)> on_iterate;
  /// How the latest solve was done, for the summary.
  std::string operator_name, preconditioner_name, assembly_name;
  /// What the log last said of a solver of several fields.
  std::string coupled_route;
  /// The most in one solve.
  unsigned linear_iterations_max = 0;
  unsigned newton_iterations_max = 0;
  /// The totals.
  std::uint64_t linear_iterations = 0;
  std::uint64_t newton_iterations = 0;
  std::uint64_t continuation_steps = 0;
  std::uint64_t jacobian_setups = 0;
  std::uint64_t preconditioner_setups = 0;
};

} // namespace saltus
