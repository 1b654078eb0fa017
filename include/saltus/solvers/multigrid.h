#pragma once

#include <saltus/operators/discrete_problem.h>
#include <saltus/operators/sparse_matrix.h>

#include <list>

namespace saltus {

/// The spaces of hybrid multigrid: the problem's own,
/// continuous functions of the same degree, and of ever lower degrees down to 1. All are on one
/// mesh, so the mesh needs no hierarchy; algebraic multigrid takes over from degree 1.
class Hierarchy {
public:
  /// Collective.
  explicit Hierarchy(const DiscreteProblem &problem);

  const DiscreteProblem &problem() const { return problem_; }
  /// The finest first.
  const std::vector<const Unknowns *> &levels() const { return levels_; }

private:
  const DiscreteProblem &problem_;
  std::list<Unknowns> subspaces_;
  std::vector<const Unknowns *> levels_;
};

/// One V-cycle for a symmetric positive operator close to the Jacobian, plus `shift` times the mass
/// matrix. The hierarchy must outlive it.
std::unique_ptr<LinearOperator> make_multigrid(const Hierarchy &hierarchy, const State &state,
                                               double shift, bool single_precision);

} // namespace saltus
