#pragma once

#include "../multigrid/level.h"

namespace saltus {

/// Jacobi's method with a small matrix for each node, which holds all fields there. Unlike one for
/// each field, it smooths however stiff their reactions are.
class NodeInverse final : public ApproximateInverse<double> {
public:
  /// The diagonal of the block in which field `column` acts on the equations of field `row`.
  struct Diagonal {
    std::size_t row, column;
    /// Zero where either unknown is fixed.
    Buffer<double> entries;
  };

  /// `scales` are those of the fields, and guide the pivoting.
  NodeInverse(const std::vector<Diagonal> &diagonals, const std::vector<double> &scales);

  void apply(double *result, const double *x) const override;

private:
  std::size_t fields_, nodes_;
  /// For each entry of the inverses, by rows, its values at all nodes.
  Buffer<double> entries_;
};

} // namespace saltus
