#pragma once

#include <saltus/operators/jacobian.h>
#include <saltus/operators/stabilization.h>
#include <saltus/solvers/krylov.h>
#include <saltus/solvers/multigrid.h>
#include <saltus/solvers/preconditioner_reuse.h>
#include <saltus/solvers/route.h>

#include <memory>
#include <optional>
#include <vector>

namespace saltus {

class SaddlePointSolver;

/// Solves with the Jacobian of one field. It follows the best Route that converges, and keeps
/// Jacobian and preconditioner while they serve. All is collective.
class LinearSolver : private LinearSystem {
public:
  /// The choices rest on the state given here.
  LinearSolver(const DiscreteProblem &problem, const State &state, const SolverSettings &settings,
               SolverStatistics &statistics);
  virtual ~LinearSolver() = default;

  /// The ranges of the coefficients at the first state.
  const CoefficientRanges &coefficient_ranges() const { return ranges_; }
  /// See route.h for these two. Front cells, too, make the rows differ in size.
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

  /// The route in use.
  const Route &route() const { return routes_.front(); }
  const Jacobian &jacobian() const { return *jacobian_; }
  /// result = J x, where J includes the pin.
  void multiply(Vector &result, const Vector &x) const;
  SparseMatrix matrix() const override;
  /// The multiple of the mass matrix that stands for the pin in preconditioners.
  double shift() const { return shift_; }
  /// Makes a preconditioner for precondition() if there is none, or if told to `renew` it.
  void prepare(bool renew);

private:
  const Unknowns &unknowns() const override { return problem_.unknowns(); }
  SparseMatrix penalty_matrix(double power_reduction, const BasisChange &basis) const override;

  // In linear_solver.cc: routes, and what is kept from one solve to the next.

  /// Puts the route into the statistics and, if it is new, into the log.
  void announce_route() const;
  /// Whether a SaddlePointSolver is left to try for a form's own face terms.
  bool can_turn_to_multipliers() const;
  void take_next_route();
  /// Whether Newton's steps lose nothing by a Jacobian in single precision.
  bool can_round_jacobian() const;
  void build_jacobian();
  /// One solve on the present route, with a new preconditioner if that is due.
  KrylovResult attempt(Vector &x, const Vector &right_side, double tolerance, bool tentative);

  // In preconditioner_setup.cc.

  void build_preconditioner();
  void build_multigrid();
  void build_saddle_point(MultigridOptions options);
  std::unique_ptr<LinearOperator> factorize() const;
  bool has_preconditioner() const { return preconditioner_ || saddle_point_; }
  void drop_preconditioner();
  /// Whether this rank's front cells are not those that the preconditioner was built for.
  bool fronts_have_changed() const;

  // In krylov_solve.cc.

  /// Chooses and runs the Krylov method, or only applies the factors.
  KrylovResult iterate(Vector &x, const Vector &right_side, double tolerance, bool tentative);
  unsigned iteration_limit(double tolerance, bool tentative) const;
  /// Whether the Jacobian and the preconditioner are both symmetric.
  bool is_symmetric() const;
  /// The Jacobian with the pin, but without what a SaddlePointSolver has itself.
  OperatorFunction pinned_jacobian() const;
  /// The magnitudes of the diagonal, kept from zero. A residual over them is in the units of u.
  Vector row_scales() const;

  const DiscreteProblem &problem_;
  const SolverSettings &settings_;
  SolverStatistics &statistics_;
  State state_;
  CoefficientRanges ranges_;
  /// The State::rate at which `ranges_` was made.
  double ranges_rate_;
  bool stiff_, badly_scaled_;
  /// False once conjugate gradients have met negative curvature; GMRES then takes over for good.
  bool definite_ = true;
  /// Whether multigrid alone has proved too slow for a form's own face terms.
  bool needs_multipliers_ = false;
  /// The route in use, then those left to try.
  std::vector<Route> routes_;
  std::optional<MultigridSpaces> multigrid_spaces_;
  std::unique_ptr<Jacobian> jacobian_;
  std::unique_ptr<LinearOperator> preconditioner_;
  /// Takes the place of `preconditioner_` for stiff face terms of a form's own.
  std::shared_ptr<const SaddlePointSolver> saddle_point_;
  PreconditionerReuse reuse_;
  /// Whether the preconditioner has become too slow to serve another solve.
  bool needs_setup_ = false;
  std::vector<std::uint8_t> preconditioner_fronts_;
  /// See pin_mean() and shift(). Empty and zero if the problem fixes the level of u.
  Vector pin_;
  double shift_ = 0;
};

} // namespace saltus
