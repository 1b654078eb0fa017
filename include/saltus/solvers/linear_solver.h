#pragma once

#include <saltus/operators/jacobian.h>
#include <saltus/operators/stabilization.h>
#include <saltus/solvers/krylov.h>
#include <saltus/solvers/multigrid.h>
#include <saltus/solvers/route.h>

namespace saltus {

class SaddlePointSolver;

/// Solves with the Jacobian. It chooses operator and preconditioner, and keeps both while they
/// serve. All is collective.
class LinearSolver : private LinearSystem {
public:
  /// The choices rest on the state given here.
  LinearSolver(const DiscreteProblem &problem, const State &state, const SolverSettings &settings,
               SolverStatistics &statistics);
  virtual ~LinearSolver() = default;

  const Survey &survey() const { return survey_; }
  bool is_stiff() const { return stiff_; }
  bool is_badly_scaled() const { return badly_scaled_ || has_fronts(state_); }

  /// For a problem that fixes no level of u: adds  pin (pin . u)  to its equations, which makes
  /// them regular. Returns the vector `pin`.
  const Vector &pin_mean(Vector basis_integrals);

  /// Makes the Jacobian that of `state`, whose vectors must stay as they are until the next call.
  void linearize(const State &state);
  /// Returns whether the residual vouches for the error; if not, the caller should refine x. Throws
  /// SolverFailure if no route converges; a `tentative` solve does so early, and tries no other.
  bool solve(Vector &x, const Vector &right_side, double tolerance, bool tentative = false);
  /// Applies the preconditioner of the last solve to a residual, which is that of `u` if given.
  void precondition(Vector &result, const Vector &residual, const Vector *u) const;

  // What follows serves a solver of several fields, of which this is one.

  const Route &route() const { return routes_.front(); }
  const Jacobian &jacobian() const { return *jacobian_; }
  /// With the pin.
  void multiply(Vector &result, const Vector &x) const;
  SparseMatrix matrix() const override;
  /// The multiple of the mass matrix that stands for the pin in preconditioners.
  double shift() const { return shift_; }
  /// Makes a preconditioner for precondition() if there is none, or if told to `renew` it.
  void prepare(bool renew);

private:
  const Unknowns &unknowns() const override { return problem_.unknowns(); }
  SparseMatrix penalty_matrix(double power_reduction, const BasisChange &basis) const override;

  void announce_route() const;
  /// Whether a SaddlePointSolver is left to try for a form's own face terms.
  bool can_turn_to_multipliers() const;
  void take_next_route();
  /// Whether Newton's steps lose nothing by a Jacobian in single precision.
  bool can_round_jacobian() const;
  void build_jacobian();
  void build_preconditioner();
  /// The Jacobian with the pin, but without what a SaddlePointSolver has itself.
  OperatorFunction pinned_jacobian() const;
  void build_multigrid();
  void build_saddle_point(MultigridOptions options);
  void drop_preconditioner();
  std::unique_ptr<LinearOperator> factorize() const;
  KrylovResult scaled_gmres(const LinearOperator &matrix, const LinearOperator &preconditioner,
                            Vector &x, const Vector &right_side,
                            const KrylovControl &control) const;
  KrylovResult iterate(Vector &x, const Vector &right_side, double tolerance);
  bool attempt(Vector &x, const Vector &right_side, double tolerance, KrylovResult &result);

  const DiscreteProblem &problem_;
  const SolverSettings &settings_;
  SolverStatistics &statistics_;
  State state_;
  Survey survey_;
  /// The State::rate at which it was made.
  double survey_rate_;
  bool stiff_, badly_scaled_;
  bool definite_ = true;
  bool tentative_ = false;
  /// Whether multigrid alone has proved too slow for a form's own face terms.
  bool needs_multipliers_ = false;
  /// The one in use, then those left to try.
  std::vector<Route> routes_;
  std::optional<Hierarchy> hierarchy_;
  std::unique_ptr<Jacobian> jacobian_;
  std::unique_ptr<LinearOperator> preconditioner_;
  /// In its place, for stiff face terms of a form's own.
  std::shared_ptr<const SaddlePointSolver> saddle_point_;
  /// Whether the preconditioner was made for this very Jacobian.
  bool fresh_ = false;
  /// Whether it has become too slow to serve another solve.
  bool worn_ = false;
  double preconditioner_rate_ = 0;
  std::vector<std::uint8_t> preconditioner_fronts_;
  /// What it took for each digit when fresh.
  double iterations_per_digit_ = 0;
  Vector pin_;
  double shift_ = 0;
};

} // namespace saltus
