#pragma once

#include <saltus/operators/front_detector.h>
#include <saltus/solvers/linear_solver.h>

namespace saltus {

/// Newton's method with the exact Jacobian and a line search; semismooth where there is an
/// obstacle. A linear problem takes one step. All is collective.
class Newton {
public:
  Newton(const DiscreteProblem &problem, const SolverSettings &settings,
         SolverStatistics &statistics)
      : problem_(problem), settings_(settings), statistics_(statistics), fronts_(problem) {}

  /// Solves for u at `state`, starting from u. Throws SolverFailure if it does not converge, and
  /// InputError if a coefficient is at fault whatever the solution.
  void solve(State state, Vector &u);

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
    int iterations;
    /// Whether an obstacle's steps go only as far as they lower the energy.
    bool descends = false;
    /// Whether to go on without the symmetry term once an iterate has a steep front.
    bool watches_fronts = true;
  };

  void evaluate(State state, Iterate &iterate, bool at_zero = false);
  void start(const State &state, Iterate &iterate);
  bool converge(State &state, Iterate &iterate, const Goal &goal);
  double search_line(const State &state, Iterate &iterate, const Vector &step, bool guarded);
  double descend(const State &state, Iterate &iterate, const Vector &step);
  void relax_obstacle(State &state, Iterate &iterate);
  void check_coefficients(State state, const Vector &u, bool failed) const;

  const DiscreteProblem &problem_;
  const SolverSettings &settings_;
  SolverStatistics &statistics_;
  FrontDetector fronts_;
  std::optional<LinearSolver> linear_;
  /// Of a problem that fixes no level of u.
  const Vector *pin_ = nullptr;
  unsigned iterations_ = 0;
  mutable bool warned_of_sign_ = false;
};

} // namespace saltus
