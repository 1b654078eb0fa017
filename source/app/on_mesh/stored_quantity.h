#pragma once

#include "step_vector.h"

#include <saltus/operators/storage.h>
#include <saltus/time/integrator.h>

namespace saltus {

/// The conserved quantity H(u) of one field on one mesh, whose time derivative is in the equation:
/// its value at the start, through changes of the mesh, and for the balance. All is collective.
class StoredQuantity {
public:
  /// `start` is the time of the initial value.
  StoredQuantity(const DiscreteProblem &problem, double start);

  /// Whether amounts() tells what is stored. With a Capacity in t and not in u, only sums over the
  /// steps do.
  bool is_state_function() const;

  /// H(u) as a function of the space; empty unless the problem carries its storage.
  Vector density(const Vector &u, double t) const;

  /// The first StepVector, from the projected Initial value u. With `exact_amounts`, each cell
  /// stores what the Initial value itself does, which for a nonlinear law differs from what u does.
  StepVector initial(Vector u, bool exact_amounts) const;

  /// For each owned cell, the integral of H, less its value at Problem::reference_value(). If
  /// `vector` is a time derivative, the rate of that.
  std::vector<double> amounts(const StepVector &vector, double t, bool is_derivative = false) const;

  /// Completes a vector whose u has been moved here from another mesh, and whose `stored` too if it
  /// is a derivative. Each cell keeps its amount.
  void restore_amounts(const StoredQuantity &from, const StepVector &old,
                       const Integrator::PastVector &record, StepVector &fresh) const;

  /// Where a Capacity jumps in time, u stays and H jumps.
  void cross_switch(double before, double after, StepVector &vector) const;

private:
  const DiscreteProblem &problem_;
  double start_;
  /// For each material: H(u); H at Problem::reference_value(); and c u, which is the rate of H
  /// where u stands for a time derivative.
  FormulaTable<int> stored_, at_level_, capacities_;
};

/// Moves the integrator's vectors from one mesh to another, in place, and conserves what they
/// store. `start` is the time of the initial value. Collective.
void transfer_past(const DiscreteSystem &from, const DiscreteSystem &to, double start,
                   const std::vector<Integrator::PastVector> &records);

} // namespace saltus
