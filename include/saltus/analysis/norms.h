#pragma once

#include <saltus/operators/discrete_problem.h>

/// Measures of a solution. All is collective.
namespace saltus {

/// Norms of an error e.
struct ErrorNorms {
  double l2 = 0;
  /// The broken seminorm.
  double h1 = 0;
  /// The root of  (A grad e, grad e) + sum of (n.A n) p^2 / l |[e]|^2,  where the sum is over the
  /// interior and Dirichlet faces.
  double energy = 0;
  /// At the quadrature points and the nodes.
  double max = 0;
};

/// The distance between `state.u` and a function of x and t.
class ErrorMeter {
public:
  /// With `against_data`, the jump on Dirichlet faces is that against the boundary values, and
  /// otherwise against zero. `form` must outlive the meter.
  ErrorMeter(const WeakForm &form, const Expression &function, bool against_data);

  ErrorNorms norms(const DiscreteProblem &problem, const State &state) const;
  /// ErrorNorms::max alone, which costs less.
  double max(const DiscreteProblem &problem, const State &state) const;

private:
  /// The largest error at the nodes, or else at the quadrature points.
  double max_at(const DiscreteProblem &problem, const State &state, bool nodes) const;

  Formulas magnitude_;
  /// e^2, |grad e|^2, A grad e . grad e, and |e|.
  FormulaTable<int> on_cells_;
  FormulaTable<WeakForm::FaceKind> on_faces_;
};

/// How far a solution is from keeping above the obstacle.
struct ObstacleDefect {
  /// The largest psi - u.
  double violation;
  /// Boman's bound on the penalty's error: the largest  epsilon |f - L psi|  where u <= psi, with L
  /// the problem's operator.
  double penalty_bound;
  /// That bound over all cells that may touch the obstacle, also between their quadrature points.
  double possible_bound;
  /// Each owned cell's `possible_bound`.
  std::vector<double> cell_bounds;
};

/// Measures a solution's ObstacleDefect.
class ObstacleMeter {
public:
  /// `form` must outlive the meter.
  explicit ObstacleMeter(const WeakForm &form);
  ObstacleDefect measure(const DiscreteProblem &problem, const State &state) const;

private:
  /// psi - u, and the functions whose maxima are `penalty_bound` and `possible_bound`.
  FormulaTable<int> formulas_;
  Formulas gap_;
};

} // namespace saltus
