#pragma once

#include <saltus/operators/discrete_system.h>

#include <array>

namespace saltus {

/// The integrals over time that the balance of a run is made of, in the order of Flows.
struct BalanceSums {
  double inflow = 0, source = 0, gross = 0, uptake = 0;

  std::array<double, 4> as_array() const { return {inflow, source, gross, uptake}; }
};

/// One field's parts of a vector that a time stepper combines.
struct StepVector {
  Vector u;
  /// The stored quantity as a function of the space. Empty unless the problem carries its storage.
  Vector stored;
  /// The same on all ranks.
  BalanceSums sums;
};

using StepVectors = std::vector<StepVector>;

/// All in one, with the u of all fields first. The rest is scaled by a tiny power of two, so that a
/// stepper that takes norms sees u alone.
Vector pack(const StepVectors &fields);
StepVectors unpack(const Vector &packed, const DiscreteSystem &system);
Fields solution_in(const Vector &packed, const DiscreteSystem &system);

/// Makes their u the system's values. Collective.
void set_values(const DiscreteSystem &system, const StepVectors &fields);

} // namespace saltus
