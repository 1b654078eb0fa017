#pragma once

#include <saltus/base/vector.h>

#include <array>

namespace saltus {

/// The integrals over time that the balance of a run is made of, in the order of Flows.
struct BalanceSums {
  double inflow = 0, source = 0, gross = 0, uptake = 0;

  std::array<double, 4> as_array() const { return {inflow, source, gross, uptake}; }
};

/// The parts of a vector that a time stepper combines.
struct StepVector {
  Vector u;
  /// The stored quantity as a function of the space. Empty unless the problem carries its storage.
  Vector stored;
  /// The same on all ranks.
  BalanceSums sums;

  /// All in one. What is not u is scaled by a tiny power of two, so that a stepper that takes norms
  /// sees u alone.
  Vector packed() const;
  /// `size` is that of u.
  static StepVector unpack(const Vector &packed, std::size_t size);
  static Vector solution_in(const Vector &packed, std::size_t size);
};

} // namespace saltus
