#include <saltus/solvers/multigrid.h>

#include "aggregation.h"
#include "block_factorization.h"
#include "chebyshev.h"
#include "cycle.h"
#include "galerkin_operator.h"

#include <saltus/solvers/algebraic.h>

// Continuous functions cannot carry upwinding, so these levels stay discontinuous: linear functions
// on each cell, and then on ever larger aggregates of cells.

namespace saltus {
namespace {

/// A level this small is factorized.
constexpr std::uint64_t coarsest_size = 1500;

template <typename Number>
std::unique_ptr<LinearOperator> make_levels(const DiscreteProblem &problem, const State &state,
                                            double shift) {
  const Space &space = problem.space();
  auto cycle = std::make_unique<Cycle<Number>>();
  const auto linearization =
      std::make_shared<Linearization<Number>>(problem, state, Purpose::jacobian, shift);
  cycle->keep_alive(linearization);
  const auto finest = std::make_shared<GalerkinOperator<Number>>(*linearization, space.unknowns());
  std::shared_ptr<BlockMatrix<Number>> blocks = BlockMatrix<Number>::of(finest->classical(), true);
  LinearFunctions functions = linear_functions(space);
  for (bool is_finest = true;; is_finest = false) {
    const bool lowers_degree = is_finest && space.max_degree() > 1;
    // An aggregate has 2^rounds nodes. A higher degree first goes to linear functions on each cell.
    const int rounds = lowers_degree ? 0 : space.dimension();
    auto transfer = std::make_unique<AggregateTransfer<Number>>(
        blocks, aggregate(*blocks, functions.centres, rounds), functions);
    std::shared_ptr<BlockMatrix<Number>> coarse = transfer->coarse_matrix();
    MultigridLevel<Number> level{.matrix = blocks,
                                 .smoother = nullptr,
                                 .transfer = std::move(transfer),
                                 .visits = lowers_degree ? 1 : 2};
    // The finest level is applied matrix-free, so its factorization may consume the diagonal.
    if (is_finest)
      level.matrix = finest;
    level.smoother = std::make_unique<RichardsonSmoother<Number>>(
        *level.matrix,
        std::make_unique<BlockFactorization<Number>>(
            blocks, is_finest ? std::move(blocks->diagonal()) : Buffer<Number>(blocks->diagonal()),
            is_finest));
    cycle->add_level(std::move(level));
    // A W-cycle needs levels that shrink by more than half.
    const std::uint64_t size = coarse->exchange().global_count();
    const bool shrinks = lowers_degree || 2 * size < blocks->exchange().global_count();
    blocks = std::move(coarse);
    if (size <= coarsest_size || !shrinks)
      break;
  }
  cycle->set_coarse_solver(std::make_unique<ConvertedInverse<Number>>(
      std::make_unique<DirectSolver>(blocks->as_sparse()), blocks->size()));
  return cycle;
}

} // namespace

std::unique_ptr<LinearOperator> make_convection_multigrid(const DiscreteProblem &problem,
                                                          const State &state,
                                                          const MultigridOptions &options) {
  return (options.single_precision ? make_levels<float> : make_levels<double>)(problem, state,
                                                                               options.shift);
}

} // namespace saltus
