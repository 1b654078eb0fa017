#pragma once

#include <saltus/stabilization/front_marker.h>

namespace saltus {

/// How many cells the fastest shock crosses in unit time, by Rankine and Hugoniot. A shock is a
/// face of a front cell at which convection outweighs diffusion.
class ShockSpeed {
public:
  explicit ShockSpeed(const DiscreteProblem &problem);

  /// Whether the problem has front cells, convection and a nonlinear law.
  bool applies() const { return applies_; }
  /// Infinite if there is a shock of a flux that is not convex. Collective.
  double cells_per_time(const FrontMarker &marker, State state) const;

private:
  /// Whether the wave speed both rises and falls over a range of u, in a cell.
  bool has_inflection(std::uint32_t cell, double t, const Interval &range) const;

  const DiscreteProblem &problem_;
  bool applies_;
  FormulaTable<WeakForm::FaceKind> formulas_;
  /// The wave speed in each direction, for each material.
  FormulaTable<int> speeds_;
  /// Scratch space.
  mutable std::vector<double> coordinates_;
};

} // namespace saltus
