#pragma once

#include <saltus/solvers/forcing.h>
#include <saltus/solvers/stopping_rule.h>
#include <saltus/solvers/system_solver.h>
#include <saltus/stabilization/stabilizer.h>
#include <saltus/stabilization/update_limiter.h>

#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

namespace saltus {

class ConvergenceMonitor;

/// Newton's method for all fields at once,
///
///     J(u) step = R(u),    u <- u - fraction step,
///
/// with the exact Jacobian J of the residual R; semismooth where there is an obstacle. It
/// stabilizes each field as its iterates need, and stops when each meets its StoppingRule. One
/// linear field takes one step, and more only to refine it. All is collective.
class Newton {
public:
  /// How a solve treats front cells.
  struct Hints {
    /// Where to start instead if the first guess has a front: one that was extrapolated in time
    /// cannot be trusted there.
    const Fields *safe_guess = nullptr;
    /// Whether a solution with front cells is tried again without them, even though the last
    /// solution had some too.
    bool retries_without_fronts = true;
  };

  Newton(DiscreteSystem system, const SolverSettings &settings, SolverStatistics &statistics);

  /// Solves for u at `states`, starting from u, and leaves the system with those values. Throws
  /// SolverFailure if it does not converge, and InputError if a coefficient is at fault whatever
  /// the solution.
  void solve(States states, Fields &u, const Hints &hints);
  /// Solves a system of one field. After a failure, u is empty.
  void solve(const State &state, Vector &u);

  /// Whether the laws are about linear on the way from the `u` of each state to `to`.
  bool is_nearly_linear_change(const States &states, const Fields &to) const;

  /// For each field, the stabilization with which the last solution satisfies the problem.
  std::vector<Stabilization> stabilizations() const;
  /// The number of front cells, summed over fields and ranks.
  std::uint64_t front_count() const;

private:
  /// What is kept of a field from one solve to the next.
  struct Field {
    explicit Field(const DiscreteProblem &own) : problem(own), stabilizer(own), limiter(own) {}

    const DiscreteProblem &problem;
    Stabilizer stabilizer;
    UpdateLimiter limiter;
    Forcing forcing;
    /// The arguments of add_pin(). Null unless the problem fixes no level of u.
    const Vector *pin = nullptr;
    double pinned_mean = 0;
  };
  /// Values of all fields, and what evaluate() has found for them.
  struct Iterate {
    Fields u;
    /// The residual of each field, in the unknowns of its problem.
    Fields residual;
    double residual_norm = 0;
    /// False if a coefficient had the wrong sign at some quadrature point.
    bool signs_are_right = true;
  };
  /// The settings of one call of converge().
  struct Attempt {
    double tolerance;
    /// Iterations that find new front cells do not count.
    int max_iterations;
    /// Whether steps go only as far as they lower the energy. Ignored for several fields.
    bool minimizes_energy = false;
    /// Whether front cells are added as needed. If not, a front ends the attempt.
    bool marks_fronts = true;
  };
  /// What became of a step.
  struct StepTaken {
    /// The share of it that was taken; 0 if none helped.
    double fraction = 0;
    /// Whether the Jacobian is about the same after it.
    bool nearly_linear = true;
  };

  /// The first field's problem, for the settings that all fields share.
  const Problem &problem() const { return system_[0].problem(); }

  // In newton.cc: the method itself.

  /// Computes the residual of iterate.u. With `at_zero` that is zero, and is not read.
  void evaluate(const States &states, Iterate &iterate, bool at_zero = false);
  /// The Euclidean norm over all fields, each with its SystemSolver::weight().
  double norm_of(const Fields &residual) const;
  /// Makes the first guess an iterate with a finite residual, and the linear solver if none exists.
  void start(const States &states, Iterate &iterate, const Fields *safe_guess);
  /// Iterates from an evaluated iterate. Returns whether it converged.
  bool converge(const States &states, Iterate &iterate, const Attempt &attempt);
  /// The reduction of the residual to ask of the next linear solve.
  double linear_tolerance(const ConvergenceMonitor &monitor, const Iterate &iterate,
                          bool is_first) const;
  /// Whether this is a step in time whose residual is a measure of its error.
  bool is_well_scaled_step() const;

  // In linear_problem.cc.

  /// Solves one linear field. Returns false if the residual is not finite.
  bool solve_linear(const States &states, Iterate &iterate);

  // In line_search.cc: how far to go along a step.

  /// -step, as functions of the space.
  Fields update_of(const Fields &step) const;
  /// Shortens each field's update by its UpdateLimiter.
  UpdateLimiter::Effect limit(const States &states, Fields &update) const;
  /// Moves the iterate by the limited step, with a line search unless `is_small`. With `damps`,
  /// entries that reverse `last_update` are cut. The update becomes `last_update`.
  StepTaken take_limited_step(const States &states, Iterate &iterate, const Fields &step,
                              bool is_small, bool damps, Fields &last_update);
  /// Halves the update until the residual is finite and, if it `must_decrease`, smaller. Moves the
  /// iterate there, and returns the fraction taken: 0 if none helps.
  double backtrack(const States &states, Iterate &iterate, const Fields &update,
                   bool must_decrease);
  /// Moves the iterate of one field to about the least energy along -step. Returns the fraction.
  double minimize_energy(const States &states, Iterate &iterate, const Vector &step);

  // In fronts.cc: front cells and trace factors.

  /// Imposes the constraints on the first guess, and finds its front cells anew.
  void stabilize_first_guess(const States &states, Fields &guess, const Fields *safe_guess);
  /// Changes the stabilization if the iterate needs that, and returns whether it did. The iterate
  /// came from `before` by a fraction of Newton's `step`.
  bool restabilize(const States &states, Iterate &iterate, const Fields &before, const Fields &step,
                   double fraction, bool trusts_smooth, bool moved_far);
  /// Whether any field needs more front cells at u.
  bool finds_fronts(const States &states, const Fields &u) const;
  /// Solves again with fewer front cells, and keeps that solution if there is one.
  void release_needless_fronts(States &states, Iterate &iterate, bool tries_plain_form);

  // In continuation.cc: stiff switches are solved for as soft ones first.

  /// converge(), and continuation in State::relaxation if a switch keeps that from succeeding.
  bool solve_nonlinear(States &states, Iterate &iterate);
  /// Whether a source or a boundary flux has a jump in u, which has become a ramp.
  bool has_ramps() const;
  void continue_in_ramp_width(States &states, Iterate &iterate);
  void continue_in_epsilon(States &states, Iterate &iterate);
  /// The number of quadrature points at which u lies below the obstacle.
  double contact_points(State state, const Vector &u) const;

  // In pinning.cc: fields whose problem fixes no level of u.

  /// Adds the pin to a field's equations if it needs one, and returns whether it did.
  bool pin_if_floating(std::size_t index, double t);
  /// Gives the pinned fields of a solution their wanted means.
  void settle_pinned_fields(const States &states, Fields &u);

  // In coefficient_faults.cc: coefficients that are not finite, or of the wrong sign.

  /// Throws InputError for a fault that no solution would mend.
  void reject_faulty_input(const States &at_iterate) const;
  /// Throws for a fault at u, or only warns if it is slight and the solve has not `failed`.
  void check_coefficients(const States &states, const Fields &u, bool failed);

  /// After so many iterations a smooth iterate no longer spares a cell from becoming a front cell,
  /// and updates that turn back are damped.
  static constexpr int iterations_before_safeguards = 8;
  /// The length of an attempt that may well fail: as long with the safeguards as without.
  static constexpr int trial_iterations = 2 * iterations_before_safeguards;

  DiscreteSystem system_;
  const SolverSettings &settings_;
  SolverStatistics &statistics_;
  std::deque<Field> fields_;
  /// Made in the first solve, as its choices rest on the first guess.
  std::unique_ptr<SystemSolver> linear_;
  /// The iterations of the present solve, over all its attempts.
  unsigned iterations_ = 0;
  /// The number of solves that ended with a coefficient of the wrong sign.
  unsigned wrong_signs_ = 0;
  bool warned_of_sign_ = false;
};

} // namespace saltus
