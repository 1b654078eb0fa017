#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// What a preconditioner may leave out of a Linearization.
struct Simplifications {
  /// On affine cells and their jump faces, the coefficients at the centre stand for all.
  bool centre_values = false;
  /// Leaves out interior and Dirichlet faces, which do not act on continuous functions.
  bool without_jump_faces = false;
};

/// The data of a batch of faces begin with a header: the form's weights of these two terms.
enum FaceHeader : std::uint8_t { consistency_weight, symmetry_weight, face_header_size };

/// The coefficients of the problem's derivative at one state, at the quadrature points and in
/// reference coordinates. The matrix-free operator is made from it.
template <typename Number>
class Linearization {
public:
  /// The coefficients of a batch, point after point, with the quadrature weights in them. Where
  /// they are uniform there is one point, and the weights are left out.
  struct Block {
    /// Null if the batch adds nothing.
    const QuadratureRule *rule = nullptr;
    std::size_t start = 0;
    bool uniform = false;
    /// Which groups of coefficients a point has. On cells they are, in this order:
    ///  - `values`: the reaction;
    ///  - `gradients`: the upper triangle of the diffusion, and with `lower` the rest;
    ///  - `mixed`: transport and advection.
    /// On faces, after the header:
    ///  - `values`: output::by_jump and, between two cells, output::by_common_value;
    ///  - `gradients`: the conormals;
    ///  - `mixed`: their derivatives;
    ///  - `symmetry_terms`: the derivatives of those, axis by axis;
    ///  - `side_terms`: the derivatives of those.
    bool values = false, gradients = false, lower = false, mixed = false, side_terms = false,
         symmetry_terms = false;
    /// On faces: whether output::by_common_value may differ from zero.
    bool has_common_value = false;
    /// The number of coefficients at a point.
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
  class Builder;

  const DiscreteProblem &problem_;
  std::vector<CellBlock> cells_;
  std::vector<FaceBlock> jump_faces_, flux_faces_;
  Packs<Number> data_;
};

} // namespace saltus
