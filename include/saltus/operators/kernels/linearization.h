#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// What a preconditioner may leave out of a Linearization.
struct Simplifications {
  /// On affine cells and their jump faces, the coefficients at the centre stand for all.
  bool centre_values = false;
  bool without_jump_faces = false;
};

/// The coefficients of the problem's derivative at one state, at the quadrature points and in
/// reference coordinates. The matrix-free operator is made from it.
template <typename Number>
class Linearization {
public:
  /// The coefficients of a batch, point after point, with the quadrature weights in them. Where
  /// they are uniform there is one point, and the weights are left out.
  struct Block {
    /// Null if the batch adds nothing.
    const Rule *rule = nullptr;
    std::size_t start = 0;
    bool uniform = false;
    /// Which groups of coefficients are stored, in this order. On cells: the reaction; the upper
    /// triangle of the diffusion, and its lower one; transport and advection. On faces, after the
    /// consistency and symmetry of the batch: the two derivatives of the flux; the conormals; their
    /// bends; the derivatives of the twists, axis by axis, and of the drifts.
    bool values = false, gradients = false, lower = false, mixed = false, drifts = false,
         twists = false;
    /// On faces: whether the flux may depend on both sides' u at once.
    bool has_level = false;
    unsigned stride = 0;
  };
  struct CellBlock : Block {
    const CellBatch *batch;
  };
  struct FaceBlock : Block {
    const FaceBatch *batch;
  };

  /// `shift` is added to the reaction. Collective.
  Linearization(const DiscreteProblem &problem, const State &state, Purpose purpose,
                double shift = 0, Simplifications simplifications = {});

  const DiscreteProblem &problem() const { return problem_; }
  /// The blocks of the main part, one for each batch of the space, come first.
  const std::vector<CellBlock> &cells() const { return cells_; }
  /// Interior and Dirichlet faces.
  const std::vector<FaceBlock> &jump_faces() const { return jump_faces_; }
  /// Interfaces and the other boundary faces: the only ones that act on continuous functions.
  const std::vector<FaceBlock> &flux_faces() const { return flux_faces_; }
  const Pack<Number> *data(const Block &block) const { return &data_[block.start]; }

private:
  class Filler;

  const DiscreteProblem &problem_;
  std::vector<CellBlock> cells_;
  std::vector<FaceBlock> jump_faces_, flux_faces_;
  Packs<Number> data_;
};

} // namespace saltus
