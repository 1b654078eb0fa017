#pragma once

#include <saltus/operators/checks/survey.h>
#include <saltus/solvers/solver_settings.h>

namespace saltus {

/// One way to solve the linear systems.
struct Route {
  enum Kind : std::uint8_t { direct, multigrid, amg, ilu, plugin };

  Kind kind;
  bool matrix_free;
  /// The preconditioner's, as users write it.
  std::string name;
  std::string reason;
  /// Of multigrid: whether its levels are those for convection.
  bool upwind_levels = false;

  std::string operator_name() const { return matrix_free ? "matrix-free" : "assembled"; }
  /// For the log.
  std::string text() const { return operator_name() + " operator, " + name + " (" + reason + ")"; }
};

/// The ways to try, best first: one, if the user chose the preconditioner. Refuses a choice that is
/// not supported.
std::vector<Route> plan_routes(const DiscreteProblem &problem, const Survey &survey,
                               const SolverSettings &settings);

/// Whether the factors take at most a few gigabytes and about a minute.
bool is_factorable(const DiscreteProblem &problem, std::size_t fields = 1);

/// Whether some terms may be so large that the size of a residual says little about the error.
bool is_stiff(const DiscreteProblem &problem, const Survey &survey);

/// Whether a form's own face terms, and no classical penalty, hold its cells together.
bool has_own_penalty(const DiscreteProblem &problem, const Survey &survey);

/// Whether the rows of the Jacobian differ so much in size that some hide the residual of others.
bool is_badly_scaled(const Survey &survey);

/// Whether single precision resolves the problem well enough for a preconditioner.
bool suits_single_precision(const Survey &survey);

} // namespace saltus
