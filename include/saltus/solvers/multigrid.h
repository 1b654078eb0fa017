#pragma once

#include <saltus/operators/assembly/sparse_matrix.h>
#include <saltus/operators/discrete_problem.h>

#include <list>
#include <memory>
#include <vector>

namespace saltus {

class CoarserMesh;

/// The spaces of multigrid for diffusion: the problem's own, continuous functions of the same
/// degree and of ever lower ones down to 1, and those on the parents of the cells, where the mesh
/// has them. Algebraic multigrid takes over from the last, so any mesh serves.
class MultigridSpaces {
public:
  /// The functions jump across the interfaces whose CoefficientRanges::contact_ratios are below 1.
  /// Across the others the conductance acts as a penalty does. Collective.
  MultigridSpaces(const DiscreteProblem &problem, const std::vector<double> &contact_ratios = {});

  const DiscreteProblem &problem() const { return problem_; }
  /// The spaces on the problem's mesh, the finest first.
  const std::vector<const Unknowns *> &levels() const { return levels_; }
  /// The space on the parents of the cells; null if there is none, or it would not pay.
  const CoarserMesh *coarser_mesh() const { return coarser_mesh_.get(); }

private:
  const DiscreteProblem &problem_;
  std::list<Unknowns> subspaces_;
  std::vector<const Unknowns *> levels_;
  std::shared_ptr<const CoarserMesh> coarser_mesh_;
};

/// What a cycle is built for, beyond the problem's classical terms.
struct MultigridOptions {
  /// This multiple of the mass matrix is added.
  double shift = 0;
  bool single_precision = false;
  /// Whether the coefficients at the centres of affine cells may stand for them.
  bool centre_values = false;
  /// A form's own face terms, whose squares become part of every level.
  std::shared_ptr<const FaceTermSet> terms = nullptr;
  /// Whether `terms` take the place of the classical penalty. They then need `term_factors` that
  /// make them about as strong, unless penalizes_face_means().
  bool terms_are_penalty = false;
  /// A factor for the rows of each entry of `terms`; empty for none.
  std::vector<double> term_factors{};
};

/// Whether the cells are simplices of degree 1, and the terms a penalty on the jumps of the means
/// over their faces. Multigrid then solves for any size of it. Collective.
bool penalizes_face_means(const DiscreteProblem &problem, const FaceTermSet &terms);

/// One cycle for a symmetric positive operator close to the Jacobian. The spaces must outlive it.
/// Collective.
std::unique_ptr<LinearOperator> make_multigrid(const MultigridSpaces &spaces, const State &state,
                                               const MultigridOptions &options);

/// One cycle for the classical terms of the Jacobian of a discontinuous form, where convection
/// dominates. Collective.
std::unique_ptr<LinearOperator> make_convection_multigrid(const DiscreteProblem &problem,
                                                          const State &state,
                                                          const MultigridOptions &options);

} // namespace saltus
