#pragma once

#include "wavefronts.h"

namespace saltus {

/// The incomplete factorization that changes only the diagonal blocks,
///
///     M = (D + L) D^-1 (D + U),    D_i = A_ii - sum over j < i of A_ij D_j^-1 A_ji,
///
/// of the nodes of each group of ranks.
template <typename Number>
class BlockFactorization final : public ApproximateInverse<Number> {
public:
  /// `diagonal` is the matrix's, or a copy of it. For `across_ranks`, see Wavefronts.
  BlockFactorization(std::shared_ptr<const BlockMatrix<Number>> matrix, Buffer<Number> diagonal,
                     bool across_ranks);

  void apply(Number *result, const Number *x) const override;

private:
  /// D_node^-1 A_node,other by columns.
  void solve_coupling(std::uint32_t node, std::uint32_t other, Number *result) const;
  /// Replaces the diagonal block of a node by the inverse of D_node.
  void factorize(std::uint32_t node);
  /// sum_ = the sum of A_node,j x_j over the nodes j before or after it.
  void sum_neighbours(std::uint32_t node, bool before, const Number *x) const;
  /// result = D_node^-1 x, where `result` is padded.
  void solve(std::uint32_t node, const Number *x, Number *result) const;

  std::shared_ptr<const BlockMatrix<Number>> matrix_;
  /// The inverses of D.
  Buffer<Number> inverses_;
  Wavefronts wavefronts_;
  /// While factorizing: solve_coupling() of the ghosts, by own node and ghost.
  std::map<std::pair<std::uint32_t, std::uint32_t>, Buffer<Number>> from_ghosts_;
  /// Scratch for factorize(): A_ii, and one result of solve_coupling().
  Buffer<Number> unchanged_, coupling_;
  Buffer<double> work_;
  mutable Buffer<Number> sum_, solved_, expanded_, ghosts_;
};

} // namespace saltus
