#pragma once

#include <saltus/operators/discrete_problem.h>

/// Signs that a solution cannot be right, which need no exact one. All is collective.
namespace saltus {

/// The position at which a solution looks most wrong.
struct Anomaly {
  /// How bad it is: a share of the solution's range, unless the search says otherwise.
  double severity = 0;
  Point x{};
  /// What the solution is there, and for a broken bound what it may be.
  double value = 0, limit = 0;
};

/// A constant that the maximum principle keeps the solution below (`side` 1) or above (-1) during
/// the given times, if one of those that the data suggest does.
std::optional<double> find_barrier(const DiscreteProblem &problem, const Interval &times,
                                   double side);

/// Where the solution leaves a range to which the maximum principle confines it, by more than 2% of
/// its own. A constant confines it if the initial and Dirichlet values keep to it, and no source,
/// flux or obstacle drives it past. `start` is the time of the initial value.
std::optional<Anomaly> find_broken_maximum_principle(const DiscreteProblem &problem,
                                                     const State &state, double start);

/// Where the solution has a jump or a kink at a face, of more than a tenth of its range. Fronts
/// that are treated, layers where the flow leaves, and jumps of the boundary data do not count.
std::optional<Anomaly> find_unresolved_layer(const DiscreteProblem &problem, const State &state);

/// Where a source that grows with u drives a front that is thinner than the cells can hold. Its
/// speed is then set by the mesh. The severity is the cell's size over the front's width, sqrt(A /
/// f').
std::optional<Anomaly> find_thin_reaction_front(const DiscreteProblem &problem, const State &state,
                                                double start);

/// The worst front cell, if front cells, which are of first order, hold much of all that the
/// solution varies by. The severity is their share of that.
std::optional<Anomaly> find_coarse_front(const DiscreteProblem &problem, const State &state,
                                         double start);

} // namespace saltus
