#pragma once

#include <saltus/base/vector.h>
#include <saltus/operators/method.h>
#include <saltus/space/space.h>

#include <algorithm>

namespace saltus {

/// Where the discrete problem departs from its form. It is held fixed while it is differentiated.
struct Stabilization {
  /// The number of front cells on all ranks.
  std::uint64_t front_count = 0;
  /// For each owned and ghost cell, 1 if it is a front cell: a finite volume with one value and a
  /// monotone flux. Empty if no rank has one.
  std::vector<std::uint8_t> front_cells;
  /// For each face and side, how many times its diffusivity counts in the weights and the penalty,
  /// to make up for less diffusion inside the cell. Empty if all are 1 on this rank.
  std::vector<std::array<double, 2>> trace_factors;

  bool is_front(std::uint32_t cell) const { return front_count > 0 && front_cells[cell] != 0; }
  bool touches_front(const FaceBatch &batch, unsigned lane) const {
    return is_front(batch.sides[0][lane]) || is_front(batch.sides[batch.side_count() - 1][lane]);
  }
  /// Replaces the nodal values of each front cell by their mean.
  void average_front_cells(const Space &space, Vector &vector) const;
};

inline bool has_fronts(const State &state) {
  return state.stabilization != nullptr && state.stabilization->front_count > 0;
}

inline bool has_fronts(const States &states) {
  return std::ranges::any_of(states, [](const State &state) { return has_fronts(state); });
}

} // namespace saltus
