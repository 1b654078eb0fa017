#pragma once

#include <saltus/solvers/forcing.h>
#include <saltus/solvers/stopping_rule.h>
#include <saltus/solvers/system_solver.h>
#include <saltus/stabilization/stabilizer.h>
#include <saltus/stabilization/update_limiter.h>

namespace saltus {

/// Newton's method for all fields at once, with the exact Jacobian; semismooth where there is an
/// obstacle. It stabilizes each field as its iterates need, and stops when each meets its
/// StoppingRule. One linear field takes one step, and more only to refine it. All is collective.
class Newton {
public:
  /// How to go about fronts.
  struct Hints {
    /// Where to start instead if the first guess has a front: one that was extrapolated in time
    /// cannot be trusted there.
    const Fields *safe_guess = nullptr;
    /// Whether to try the plain form again, from a solution that has front cells.
    bool doubts_fronts = true;
  };

  Newton(DiscreteSystem system, const SolverSettings &settings, SolverStatistics &statistics);

  /// Solves for u at `states`, starting from u, and leaves the system with those values. Throws
  /// SolverFailure if it does not converge, and InputError if a coefficient is at fault whatever
  /// the solution.
  void solve(States states, Fields &u, const Hints &hints);
  /// The same for one field. After a failure, u is empty.
  void solve(const State &state, Vector &u);

  /// Whether the laws are about linear on the way from the `u` of each state to other functions.
  bool is_mild_change(const States &states, const Fields &to) const;

  /// With which the last solution satisfies the problem.
  std::vector<Stabilization> stabilizations() const;
  /// Of all fields.
  std::uint64_t front_count() const;

private:
  struct Field {
    explicit Field(const DiscreteProblem &own) : problem(own), stabilizer(own), limiter(own) {}

    const DiscreteProblem &problem;
    Stabilizer stabilizer;
    UpdateLimiter limiter;
    Forcing forcing;
    /// If the problem fixes no level of u.
    const Vector *pin = nullptr;
    double pinned_mean = 0;
  };
  struct Iterate {
    Fields u;
    /// In the unknowns of each problem.
    Fields residual;
    double norm = 0;
    bool signs_are_right = true;
  };
  struct Goal {
    double tolerance;
    /// Not counting those that find new front cells.
    int iterations;
    /// Whether steps go only as far as they lower the energy, which only one field has.
    bool descends = false;
    /// If not, a front ends the attempt.
    bool marks_fronts = true;
  };
  class Progress;

  /// What all fields share.
  const Problem &problem() const { return system_[0].problem(); }

  void evaluate(const States &states, Iterate &iterate, bool at_zero = false);
  double norm_of(const Fields &residual) const;
  void start(const States &states, Iterate &iterate, const Fields *safe_guess);
  void check_coefficients(const States &states, const Fields &u, bool failed);
  bool find_solution(States &states, Iterate &iterate);
  /// Whether this is a step in time whose residual is a measure of its error.
  bool is_well_scaled_step() const;
  bool solve_linear(const States &states, Iterate &iterate);
  /// -step, as functions of the space.
  Fields update_of(const Fields &step) const;
  UpdateLimiter::Verdict limit(const States &states, Fields &update) const;

  // In newton_iteration.cc.
  bool converge(const States &states, Iterate &iterate, const Goal &goal);
  double linear_tolerance(const Progress &progress, const Iterate &iterate, bool is_first) const;
  /// Changes the stabilization if the iterate needs that, and returns whether it did. The iterate
  /// came from `before` by a fraction of Newton's `step`.
  bool restabilize(const States &states, Iterate &iterate, const Fields &before, const Fields &step,
                   double fraction, bool trusts_smooth, bool moved_far);
  bool finds_fronts(const States &states, const Fields &u) const;
  void release_needless_fronts(States &states, Iterate &iterate, bool tries_plain_form);

  // In line_search.cc.
  double search_line(const States &states, Iterate &iterate, const Fields &update, bool guarded);
  double descend(const States &states, Iterate &iterate, const Vector &step);

  // In relaxation.cc.
  bool has_ramps() const;
  void relax_ramps(States &states, Iterate &iterate);
  void relax_obstacle(States &states, Iterate &iterate);
  /// The number of quadrature points at which u lies below the obstacle.
  double contact_points(State state, const Vector &u) const;

  /// After so many iterations a smooth iterate no longer spares a cell, and updates that turn back
  /// are damped.
  static constexpr int patience = 8;

  DiscreteSystem system_;
  const SolverSettings &settings_;
  SolverStatistics &statistics_;
  std::deque<Field> fields_;
  std::unique_ptr<SystemSolver> linear_;
  unsigned iterations_ = 0;
  /// Solves that ended with a coefficient of the wrong sign.
  unsigned wrong_signs_ = 0;
  bool warned_of_sign_ = false;
};

} // namespace saltus
