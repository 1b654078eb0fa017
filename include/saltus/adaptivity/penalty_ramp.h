#pragma once

#include <saltus/mesh/mesh.h>

namespace saltus {

/// Arnold's gradual insertion and removal of faces (section 8.3). The penalties on the faces inside
/// a family start large when it is born, and grow over some steps before it is coarsened.
class PenaltyRamp {
public:
  /// With no steps, it does nothing.
  PenaltyRamp(int steps, const Mesh &mesh) : steps_(steps), counters_(mesh.owned_count(), 0) {}

  /// Holds back the coarsening of cells whose ramp is not complete, and starts it.
  void delay(std::vector<Change> &changes);
  /// After a time step. Returns whether factors() may have changed since the last call. Collective.
  bool advance();
  /// Collective.
  void move(const Mesh &from, const Mesh &to);
  /// Face::ramp() for each face; nothing if there are no steps. Collective.
  std::vector<double> factors(const Mesh &mesh) const;

  /// For each owned cell, the steps left since its birth, or minus those begun towards its removal.
  std::vector<int> &counters() { return counters_; }

private:
  int steps_;
  std::vector<int> counters_;
  bool changed_ = false;
};

} // namespace saltus
