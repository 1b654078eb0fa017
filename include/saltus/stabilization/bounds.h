#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// What keeping the bounds took.
struct BoundsRepair {
  /// The number of cells, on all ranks, that had a node out of bounds.
  std::uint64_t cells = 0;
  /// The amount of the stored quantity that had to leave its cell.
  double moved = 0;
};

/// Brings every node within the problem's bounds, and keeps the integral of the stored quantity.
///
/// A cell is shifted and cut off at the bounds so that it keeps its own integral. What it cannot
/// hold, and all that a continuous function loses, goes to the nodes of the whole domain in
/// proportion to  (u - lower) (upper - u).  Throws RunError if the domain cannot hold it either.
/// Collective.
BoundsRepair keep_bounds(const DiscreteProblem &problem, double t, Vector &u);

} // namespace saltus
