#include <saltus/solvers/multigrid.h>

#include "coarser_mesh.h"

namespace saltus {

MultigridSpaces::MultigridSpaces(const DiscreteProblem &problem,
                                 const std::vector<double> &contact_ratios)
    : problem_(problem), levels_{&problem.unknowns()} {
  // Algebraic multigrid is quick enough below this many unknowns.
  constexpr std::uint64_t worth_coarsening = 5000;
  const std::vector<bool> dirichlet = problem.problem().dirichlet_boundaries();
  std::vector<bool> joined;
  for (const double ratio : contact_ratios)
    joined.push_back(ratio >= 1);
  const int least = problem.space().min_degree();
  for (int degree = problem.is_continuous() ? least / 2 : least; degree > 0; degree /= 2)
    levels_.push_back(&subspaces_.emplace_back(
        Unknowns::continuous(problem.space().mesh(), degree, dirichlet, joined)));
  if (levels_.back()->global_size() > worth_coarsening)
    coarser_mesh_ = CoarserMesh::of(*levels_.back(), dirichlet);
}

} // namespace saltus
