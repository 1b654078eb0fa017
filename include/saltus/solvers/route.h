#pragma once

#include <saltus/operators/checks/coefficient_ranges.h>
#include <saltus/solvers/solver_settings.h>

#include <cstdint>
#include <string>
#include <vector>

namespace saltus {

/// One way to solve the linear systems: an operator and a preconditioner.
struct Route {
  enum Kind : std::uint8_t { direct, multigrid, amg, ilu, plugin };

  Kind kind;
  bool matrix_free;
  /// The preconditioner's name, as users write it.
  std::string name;
  /// Why it was chosen, for the log.
  std::string reason;
  /// Whether multigrid takes its levels for convection.
  bool upwind_levels = false;

  /// Whether the Jacobian is assembled. Matrix-free multigrid assembles only its coarse level, with
  /// our own kernels.
  bool has_matrix() const { return !matrix_free || kind != multigrid; }
  std::string operator_name() const { return matrix_free ? "matrix-free" : "assembled"; }
  /// The route and its reason, for the log.
  std::string text() const { return operator_name() + " operator, " + name + " (" + reason + ")"; }
};

/// The ways to try, best first: one, if the user chose the preconditioner. Refuses a choice that is
/// not supported.
std::vector<Route> plan_routes(const DiscreteProblem &problem, const CoefficientRanges &ranges,
                               const SolverSettings &settings);

/// Whether the factors take at most a few gigabytes and about a minute.
bool is_factorable(const DiscreteProblem &problem, std::size_t fields = 1);

/// Whether some terms may be so large that the size of a residual says little about the error.
bool is_stiff(const DiscreteProblem &problem, const CoefficientRanges &ranges);

/// Whether a form's own face terms, and no classical penalty, hold its cells together.
bool has_own_penalty(const DiscreteProblem &problem, const CoefficientRanges &ranges);

/// Whether the rows of the Jacobian differ so much in size that some hide the residual of others.
bool is_badly_scaled(const CoefficientRanges &ranges);

/// Whether single precision resolves the problem well enough for a preconditioner.
bool suits_single_precision(const CoefficientRanges &ranges);

} // namespace saltus
