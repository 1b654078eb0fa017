#pragma once

#include "level.h"

#include <saltus/solvers/algebraic.h>

#include <algorithm>
#include <functional>

namespace saltus {

/// Jacobi's approximate inverse, but with the exact one on the unknowns of some cells.
template <typename Number>
class LocalSolve final : public ApproximateInverse<Number> {
public:
  /// `cells` is nonzero for the owned cells to solve on. Collective.
  LocalSolve(const MatrixFree<Number> &matrix, Buffer<Number> diagonal,
             const std::vector<std::uint8_t> &cells)
      : inverse_diagonal_(std::move(diagonal)), indices_(unknowns_of(matrix.unknowns(), cells)),
        solver_(restricted(matrix, indices_)), in_(indices_.size()), out_(indices_.size()) {
    for (Number &entry : inverse_diagonal_)
      entry = entry > 0 ? 1 / entry : 0;
  }

  void apply(Number *result, const Number *x) const override {
    std::transform(inverse_diagonal_.begin(), inverse_diagonal_.end(), x, result,
                   std::multiplies());
    for (std::size_t i = 0; i < indices_.size(); ++i)
      in_[i] = x[indices_[i]];
    solver_.vmult(out_, in_);
    for (std::size_t i = 0; i < indices_.size(); ++i)
      result[indices_[i]] = static_cast<Number>(out_[i]);
  }

private:
  /// This rank's unknowns that a marked cell on any rank depends on.
  static std::vector<std::uint32_t> unknowns_of(const Unknowns &unknowns,
                                                const std::vector<std::uint8_t> &cells) {
    Buffer<Number> marks(unknowns.size(), Number{0});
    VectorWriter<Number> writer(unknowns, marks.data());
    for (std::uint32_t cell = 0; cell < unknowns.mesh().owned_count(); ++cell)
      for (unsigned node = 0; cells[cell] != 0 && node < unknowns.element(cell).size(); ++node)
        writer[unknowns.index(cell, node)] = 1;
    writer.square_hanging_weights();
    writer.finish();
    std::vector<std::uint32_t> indices;
    for (std::uint32_t i = 0; i < marks.size(); ++i)
      if (marks[i] != 0)
        indices.push_back(i);
    return indices;
  }

  static SparseMatrix restricted(const MatrixFree<Number> &matrix,
                                 const std::vector<std::uint32_t> &indices) {
    MatrixBuilder builder(matrix.unknowns());
    builder.keep_only(indices);
    matrix.assemble(builder);
    return submatrix(builder.finish(), indices);
  }

  Buffer<Number> inverse_diagonal_;
  std::vector<std::uint32_t> indices_;
  DirectSolver solver_;
  mutable Vector in_, out_;
};

} // namespace saltus
