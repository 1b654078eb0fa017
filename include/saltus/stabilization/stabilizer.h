#pragma once

#include <saltus/operators/stabilization.h>
#include <saltus/stabilization/front_marker.h>
#include <saltus/stabilization/trace_factors.h>

namespace saltus {

/// Keeps a Stabilization in step with the iterates of a solve. While a solve lasts it only grows,
/// so that the solve ends. All that takes a State is collective.
class Stabilizer {
public:
  explicit Stabilizer(const DiscreteProblem &problem);

  const Stabilization &current() const { return current_; }
  void restore(Stabilization earlier) { current_ = std::move(earlier); }
  /// Makes all cells ordinary ones again.
  void release_fronts();

  /// Whether the method has front cells, and `state.u` needs more of them.
  bool finds_fronts(const State &state) const;
  /// Makes front cells of those that need it, and `u` constant in them. Returns whether there were
  /// any. See FrontMarker::find() for `trusts_smooth`.
  bool add_fronts(State state, Vector &u, bool trusts_smooth);

  /// Gives the cells in which `u` is constant their slopes, as if they were front cells.
  void restore_slopes(State state, Vector &u) const;
  /// Replaces a function by its mean in each front cell.
  void average(Vector &function) const;

  /// Computes the trace factors for `state`, unless they are constant and known.
  void set_factors(State state);
  /// Raises the trace factors that are too small for `state`. Returns whether there were any.
  bool raise_factors(State state);

private:
  const DiscreteProblem &problem_;
  /// None if the method has no front cells.
  std::optional<FrontMarker> marker_;
  TraceFactors factors_;
  bool has_factors_ = false;
  Stabilization current_;
};

/// Whether the method gives front cells a treatment of their own.
inline bool treats_fronts(const Method &method) {
  return method.is_stabilized() && method.allows_front_cells;
}

} // namespace saltus
