#pragma once

#include <saltus/operators/discrete_problem.h>

/// What enters the domain and its cells, by the form's own numerical flux. All is collective.
namespace saltus {

/// Rates at one state. If the state solves the problem, the inflow and the source sum to the rate
/// at which the stored quantity grows.
struct Flows {
  /// For each boundary, the integral of (A grad u - F).n: inflow is positive.
  std::vector<double> through_boundaries;
  /// The sum of `through_boundaries`.
  double inflow = 0;
  /// What sources and the obstacle add.
  double source = 0;
  /// The sum of the magnitudes of inflow and source, face by face and cell by cell.
  double gross = 0;
  /// What a Capacity that changes in time takes up, beyond the growth of the stored quantity.
  double uptake = 0;
};

/// Measures the Flows of one problem, and keeps the formulas for that.
class FlowMeter {
public:
  explicit FlowMeter(const DiscreteProblem &problem);

  Flows measure(const State &state) const;

private:
  void add_cell_terms(const State &state, Flows &flows) const;
  void add_side_terms(const State &state, Flows &flows) const;

  const DiscreteProblem &problem_;
  FormulaTable<int> sources_, with_storage_rule_;
  FormulaTable<WeakForm::FaceKind> side_terms_;
  /// This rank's cell terms, if they are the same in every state.
  mutable std::optional<Flows> constant_cell_terms_;
};

/// The integral of the sum over all fields of |u_j df/du_j|: what the terms of a source amount to,
/// however they cancel.
double source_magnitude(const DiscreteProblem &problem, const State &state);

/// The largest imbalance of a cell over the largest flow through a face, for a discontinuous form.
double conservation_defect(const DiscreteProblem &problem, const State &state);

} // namespace saltus
