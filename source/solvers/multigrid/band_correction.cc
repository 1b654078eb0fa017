#include "band_correction.h"

#include <saltus/base/parallel.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/kernels/matrix_free.h>
#include <saltus/operators/stabilization.h>
#include <saltus/solvers/algebraic.h>
#include <saltus/solvers/krylov.h>

namespace saltus {
namespace {

using Indices = std::vector<std::uint32_t>;

/// The unknowns of the cells in partial contact.
Indices contact_band(const DiscreteProblem &problem, const State &state) {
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

/// The unknowns of the owned front cells.
Indices front_band(const Space &space, const Stabilization &stabilization) {
  Indices indices;
  for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell)
    for (unsigned node = 0; stabilization.is_front(cell) && node < space.element(cell).size();
         ++node)
      indices.push_back(space.unknowns().index(cell, node));
  return indices;
}

/// An exact solve on the band, a cycle, and the exact solve again, each on the residual of what
/// came before. The order keeps a symmetric cycle symmetric.
class BandCorrected : public LinearOperator {
public:
  /// `on_band` is the part of `matrix` that belongs to the band.
  BandCorrected(std::unique_ptr<LinearOperator> multigrid, OperatorFunction matrix, Indices band,
                const SparseMatrix &on_band)
      : multigrid_(std::move(multigrid)), matrix_(std::move(matrix)), band_(std::move(band)),
        band_solver_(on_band) {}

  void vmult(Vector &result, const Vector &x) const override {
    Vector residual(x.size());
    Vector correction(x.size());
    const auto update_residual = [&] {
      matrix_.vmult(residual, result);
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
  OperatorFunction matrix_;
  Indices band_;
  DirectSolver band_solver_;
};

} // namespace

std::unique_ptr<LinearOperator> with_contact_band(std::unique_ptr<LinearOperator> multigrid,
                                                  const DiscreteProblem &problem,
                                                  const State &state) {
  Indices band = contact_band(problem, state);
  if (!parallel::any(!band.empty()))
    return multigrid;
  const auto surrogate =
      std::make_shared<Jacobian>(problem, state, Jacobian::Options{.purpose = Purpose::surrogate});
  const OperatorFunction product(
      [surrogate](Vector &result, const Vector &x) { surrogate->vmult(result, x); });
  return std::make_unique<BandCorrected>(std::move(multigrid), product, band,
                                         surrogate->restricted_to(band));
}

std::unique_ptr<LinearOperator> with_front_band(std::unique_ptr<LinearOperator> multigrid,
                                                const DiscreteProblem &problem, const State &state,
                                                const Jacobian &jacobian,
                                                const OperatorFunction &product) {
  const Indices band = front_band(problem.space(), *state.stabilization);
  const std::shared_ptr<LinearOperator> cycle = std::move(multigrid);
  auto flattened = std::make_unique<OperatorFunction>(
      [cycle, &problem, fronts = state.stabilization](Vector &result, const Vector &x) {
        cycle->vmult(result, x);
        fronts->average_front_cells(problem.space(), result);
      });
  return std::make_unique<BandCorrected>(std::move(flattened), product, band,
                                         jacobian.restricted_to(band));
}

} // namespace saltus
