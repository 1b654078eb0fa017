#pragma once

#include <saltus/operators/discrete_system.h>

#include <array>
#include <vector>

namespace saltus {

/// The integrals over time that the balance of a run is made of, in the order of Flows.
struct BalanceSums {
  double inflow = 0, source = 0, gross = 0, uptake = 0;

  static constexpr std::size_t count = 4;
  std::array<double, count> as_array() const { return {inflow, source, gross, uptake}; }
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

/// Joins all fields into the one vector that a stepper sees:
///
///     u_0 ... u_n | stored_0 sums_0 | ... | stored_n sums_n
///
/// All after the u is scaled by a tiny power of two, so that a stepper that takes norms sees u
/// alone.
Vector pack(const StepVectors &fields);
/// The inverse of pack().
StepVectors unpack(const Vector &packed, const DiscreteSystem &system);
/// The u of all fields in a packed vector.
Fields solution_in(const Vector &packed, const DiscreteSystem &system);
/// The u of one field in a packed vector.
Vector field_solution_in(const Vector &packed, const DiscreteSystem &system, std::size_t field);

/// Makes the u of `fields` the functions that the system's fields see of each other. Collective.
void set_values(const DiscreteSystem &system, const StepVectors &fields);

} // namespace saltus
