#pragma once

#include "block_matrix.h"

#include <saltus/operators/face_terms/face_term_set.h>

namespace saltus {

/// Linear functions on simplices in the basis of their means over the faces. A penalty on the jumps
/// of these means is diagonal in their jumps and averages, and vanishes on the space of Crouzeix
/// and Raviart (Brenner and Owens 2007).
class FaceMeans {
public:
  /// Whether the space is of that kind, and the terms are such a penalty on every face. Collective.
  static bool applies_to(const DiscreteProblem &problem, const FaceTermSet &terms);

  /// `cells` has the operator without its jump faces. Collective.
  template <typename Number>
  FaceMeans(const Space &space, const FaceTermSet &terms, const BlockMatrix<Number> &cells);

  /// Jacobi's approximate inverse in the space of Crouzeix and Raviart.
  template <typename Number>
  void relax_averages(Number *result, const Number *residual) const;
  /// Applies `cycle` to the averages, and Jacobi's approximate inverse to the jumps.
  void precondition(const LinearOperator &cycle, Vector &result, const Vector &residual) const;

private:
  /// The partner of a mean on a Dirichlet boundary.
  static constexpr std::uint32_t no_partner = ~0U;

  /// From the means to the nodal values; it is its own transpose. Means are numbered like the nodes
  /// opposite them.
  template <typename Number>
  void expand_means(const Number *in, Number *out) const;
  /// Extends the owned entries by the ghosts.
  template <typename Number>
  void add_ghosts(Buffer<Number> &values) const;

  const Space &space_;
  /// For each mean, the one across its face: itself on a flux boundary.
  std::vector<std::uint32_t> partners_;
  /// The inverse diagonals of the operator on the averages, and on the jumps.
  Buffer<float> inverse_for_averages_;
  Buffer<double> inverse_for_jumps_;
  mutable Buffer<double> residual_means_, means_;
  mutable Vector averaged_;
};

} // namespace saltus
