#pragma once

#include <saltus/solvers/forcing.h>
#include <saltus/solvers/linear_solver.h>
#include <saltus/solvers/stopping_rule.h>
#include <saltus/stabilization/stabilizer.h>
#include <saltus/stabilization/update_limiter.h>

namespace saltus {

/// Newton's method with the exact Jacobian; semismooth where there is an obstacle. It stabilizes
/// the problem as its iterates need, and stops by the StoppingRule. A linear problem takes one
/// step, and more only to refine it. All is collective.
class Newton {
public:
  /// How to go about fronts.
  struct Hints {
    /// Where to start instead if the first guess has a front: one that was extrapolated in time
    /// cannot be trusted there.
    const Vector *safe_guess = nullptr;
    /// Whether to try the plain form again, from a solution that has front cells.
    bool doubts_fronts = true;
  };

  Newton(const DiscreteProblem &problem, const SolverSettings &settings,
         SolverStatistics &statistics);

  /// Solves for u at `state`, starting from u. Throws SolverFailure if it does not converge, and
  /// InputError if a coefficient is at fault whatever the solution.
  void solve(State state, Vector &u, const Hints &hints);
  void solve(const State &state, Vector &u) { solve(state, u, Hints()); }

  /// Whether the laws are about linear on the way from `state.u` to another function.
  bool is_mild_change(const State &state, const Vector &to) const;

  /// With which the last solution satisfies the problem.
  const Stabilization &stabilization() const { return stabilizer_.current(); }

private:
  struct Iterate {
    Vector u;
    /// In the problem's unknowns.
    Vector residual;
    double norm = 0;
    bool signs_are_right = true;
  };

  struct Goal {
    double tolerance;
    /// Not counting those that find new front cells.
    int iterations;
    /// Whether steps go only as far as they lower the energy.
    bool descends = false;
    /// If not, a front ends the attempt.
    bool marks_fronts = true;
  };

  void evaluate(State state, Iterate &iterate, bool at_zero = false);
  void start(const State &state, Iterate &iterate, const Vector *safe_guess);
  bool find_solution(State &state, Iterate &iterate);
  bool converge(const State &state, Iterate &iterate, const Goal &goal);
  /// Whether this is a step in time whose residual is a measure of its error.
  bool is_well_scaled_step() const;
  bool solve_linear(const State &state, Iterate &iterate);
  /// Changes the stabilization if the iterate needs that, and returns whether it did. The iterate
  /// came from `before` by Newton's `step`.
  bool restabilize(const State &state, Iterate &iterate, const Vector &before, const Vector &step,
                   bool trusts_smooth, bool moved_far);
  void release_needless_fronts(State &state, Iterate &iterate, bool tries_plain_form);

  // In line_search.cc.
  double search_line(const State &state, Iterate &iterate, const Vector &update, bool guarded);
  double descend(const State &state, Iterate &iterate, const Vector &step);
  // In relaxation.cc.
  bool has_ramps() const;
  void relax_ramps(State &state, Iterate &iterate);
  void relax_obstacle(State &state, Iterate &iterate);
  /// The number of quadrature points at which u lies below the obstacle.
  double contact_points(State state, const Vector &u) const;

  void check_coefficients(State state, const Vector &u, bool failed);

  const DiscreteProblem &problem_;
  const SolverSettings &settings_;
  SolverStatistics &statistics_;
  Stabilizer stabilizer_;
  UpdateLimiter limiter_;
  std::optional<LinearSolver> linear_;
  /// Of a problem that fixes no level of u.
  const Vector *pin_ = nullptr;
  double pinned_mean_ = 0;
  unsigned iterations_ = 0;
  Forcing forcing_;
  /// Solves that ended with a coefficient of the wrong sign.
  unsigned wrong_signs_ = 0;
  bool warned_of_sign_ = false;
};

} // namespace saltus
