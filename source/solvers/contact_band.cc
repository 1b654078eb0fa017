#include "contact_band.h"

#include <saltus/base/parallel.h>
#include <saltus/operators/evaluator.h>
#include <saltus/operators/matrix_free.h>
#include <saltus/solvers/algebraic.h>

namespace saltus {
namespace {

using Indices = std::vector<std::uint32_t>;

/// The unknowns of the cells in partial contact.
Indices find_band(const DiscreteProblem &problem, const State &state) {
  const Expression gap = Variable::u - *problem.problem().obstacle;
  const Formulas formulas({gap, -gap});
  const Space &space = problem.space();
  Evaluator values(problem, state);
  Vector band(space.size());
  for (const CellBatch &batch : space.cell_batches()) {
    values.run(formulas, batch, problem.rule(batch));
    const Pack<> both_signs = min(values.greatest(0), values.greatest(1));
    for (unsigned lane = 0; lane < batch.count; ++lane)
      if (both_signs[lane] > 0)
        std::fill_n(&band[space.unknowns().start(batch[lane])], batch.element->size(), 1.0);
  }
  problem.reduce(band);
  Indices indices;
  for (std::uint32_t i = 0; i < band.size(); ++i)
    if (band[i] != 0)
      indices.push_back(i);
  return indices;
}

class BandCorrected : public LinearOperator {
public:
  BandCorrected(std::unique_ptr<LinearOperator> multigrid, const DiscreteProblem &problem,
                const State &state, Indices band)
      : multigrid_(std::move(multigrid)), band_(std::move(band)),
        linearization_(problem, state, Purpose::surrogate),
        matrix_(linearization_, problem.unknowns()), band_solver_(assemble_band()) {}

  void vmult(Vector &result, const Vector &x) const override {
    Vector residual(x.size());
    Vector correction(x.size());
    const auto update_residual = [&] {
      matrix_.apply(residual.data(), result.data());
      residual.sadd(-1, 1, x);
    };
    result = 0;
    add_band_solution(result, x);
    update_residual();
    multigrid_->vmult(correction, residual);
    result += correction;
    update_residual();
    add_band_solution(result, residual);
  }

private:
  SparseMatrix assemble_band() const {
    MatrixBuilder builder(matrix_.unknowns());
    builder.keep_only(band_);
    matrix_.assemble(builder);
    return submatrix(builder.finish(), band_);
  }

  void add_band_solution(Vector &result, const Vector &right_side) const {
    Vector in(band_.size());
    Vector out(band_.size());
    for (std::size_t i = 0; i < band_.size(); ++i)
      in[i] = right_side[band_[i]];
    band_solver_.vmult(out, in);
    for (std::size_t i = 0; i < band_.size(); ++i)
      result[band_[i]] += out[i];
  }

  std::unique_ptr<LinearOperator> multigrid_;
  Indices band_;
  Linearization<double> linearization_;
  MatrixFree<double> matrix_;
  DirectSolver band_solver_;
};

} // namespace

std::unique_ptr<LinearOperator> with_contact_band(std::unique_ptr<LinearOperator> multigrid,
                                                  const DiscreteProblem &problem,
                                                  const State &state) {
  Indices band = find_band(problem, state);
  if (!parallel::any(!band.empty()))
    return multigrid;
  return std::make_unique<BandCorrected>(std::move(multigrid), problem, state, std::move(band));
}

} // namespace saltus
