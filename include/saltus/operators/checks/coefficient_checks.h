#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// A coefficient that is not finite, or has the wrong sign.
struct CoefficientFault {
  /// Names the parameter, its value, the place and the time.
  std::string message;
  bool depends_on_solution = false;
  /// A slightly negative value that an undershoot of the solution explains.
  bool slight = false;
  /// So slight that the noise of the solver explains it.
  bool negligible = false;
};

/// The worst fault at the quadrature points, the same on all ranks. Slow: for when something is
/// wrong.
std::optional<CoefficientFault> find_coefficient_fault(const DiscreteProblem &problem,
                                                       const State &state);

/// Throws RunError if the solution lies where a law is defined only by Problem::guard_roots(), and
/// further than an undershoot explains. Collective.
void check_guarded_laws(const DiscreteProblem &problem, const State &state);

/// Throws RunError if a diffusion in u is clearly negative at a Dirichlet value. Front cells take
/// it as zero there, so no solve would notice. Collective.
void check_boundary_diffusion(const DiscreteProblem &problem, const State &state);

/// Throws InputError, with a point, if a function of position and time is not finite in a material,
/// or for -1 in any. Collective.
void check_finite(const DiscreteProblem &problem, const Expression &function,
                  const std::string &place, double t, int material = -1);

} // namespace saltus
