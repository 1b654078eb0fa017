#pragma once

#include <saltus/mesh/mesh.h>

namespace saltus {

/// Arnold's gradual insertion and removal of faces (section 8.3). The penalties on the faces
/// between the children of a cell start large when it is refined and fall over some steps, and they
/// grow over as many before it is coarsened.
class PenaltyRamp {
public:
  /// With no steps, it does nothing.
  PenaltyRamp(int steps, const Mesh &mesh) : steps_(steps), counters_(mesh.owned_count(), 0) {}

  /// Holds back the coarsening of cells whose ramp is not complete, and starts it.
  void delay(std::vector<Change> &changes);
  /// Counts a time step. Returns whether factors() may have changed since the last call.
  /// Collective.
  bool advance();
  /// Carries the counters to a new mesh, and starts the ramp of refined cells. Collective.
  void move(const Mesh &from, const Mesh &to);
  /// Face::ramp() for each face; nothing if there are no steps. Collective.
  std::vector<double> factors(const Mesh &mesh) const;

  /// For each owned cell: if positive, the steps left in its ramp after refinement; if negative,
  /// minus the steps begun in its ramp before coarsening; otherwise zero.
  std::vector<int> &counters() { return counters_; }

private:
  int steps_;
  std::vector<int> counters_;
  bool changed_ = false;
};

} // namespace saltus
