#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// The ranges of a problem's coefficients at one state, sampled at the centres of cells and faces.
/// The choice of solver rests on these alone.
struct CoefficientRanges {
  /// Collective.
  CoefficientRanges(const DiscreteProblem &problem, const State &state);

  /// The mean of the diagonal of A.
  double least_diffusivity = 0;
  double greatest_diffusivity = 0;
  /// The magnitude of the Jacobian's diagonal. The greatest includes what flux boundaries add.
  double least_entry = 0;
  double greatest_entry = 0;
  /// The most by which convection exceeds diffusion and reaction together, for any wave the mesh
  /// holds.
  double convection_dominance = 0;
  /// The most by which diffusion on the shortest wave exceeds storage and reaction.
  double diffusion_dominance = 0;
  /// The greatest speed h / (p^2 diffusivity).
  double cell_peclet = 0;
  /// The form's classical penalty over the one that is certainly stable.
  double least_penalty = 1;
  double greatest_penalty = 1;
  /// For each interface, the geometric mean of its conductance over that stable penalty.
  std::vector<double> contact_ratios;
  /// With an obstacle, the least ratio of epsilon to the automatic one.
  double least_epsilon = 1;
  /// The domain's size over the least h / p^2.
  double scale_ratio = 1;
};

/// Whether the cells are affine, and the diffusion and the reaction vary so little in each that a
/// preconditioner can take them as constant there. Collective.
bool is_nearly_constant_in_cells(const DiscreteProblem &problem, const State &state);

} // namespace saltus
