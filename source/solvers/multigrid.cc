#include <saltus/solvers/multigrid.h>

#include "chebyshev.h"
#include "degree_transfer.h"

#include <saltus/solvers/algebraic.h>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace saltus {
namespace {

/// Found by measurement: a point smoother does less in 3D, for linear elements and for tetrahedra.
int smoothing_steps(const DiscreteProblem &problem, const Unknowns &level) {
  const Space &space = problem.space();
  const bool plane = space.dimension() == 2;
  const bool tetrahedra = space.mesh().coarse().cells.front().shape == Shape::tetrahedron;
  if (level.is_continuous())
    return plane ? 2 : tetrahedra && space.min_degree() > 4 ? 6 : 3;
  if (tetrahedra)
    return 7;
  if (space.min_degree() == 1)
    return 5;
  const bool mild_penalty = !problem.method().penalty && problem.method().penalty_factor < 4;
  return plane && space.max_degree() == 2 && mild_penalty ? 2 : 3;
}

/// The far tails of a solution underflow in single precision, and subnormal arithmetic is slow.
class FlushSubnormals {
#ifdef __SSE2__
public:
  FlushSubnormals() { _mm_setcsr(saved_ | flush_inputs_and_results); }
  FlushSubnormals(const FlushSubnormals &) = delete;
  FlushSubnormals &operator=(const FlushSubnormals &) = delete;
  ~FlushSubnormals() { _mm_setcsr(saved_); }

private:
  static constexpr unsigned flush_inputs_and_results = 0x8040;
  unsigned saved_ = _mm_getcsr();
#endif
};

template <typename Number>
class Multigrid : public LinearOperator {
public:
  Multigrid(const Hierarchy &hierarchy, const State &state, double shift)
      : linearization_(hierarchy.problem(), state, Purpose::surrogate, shift) {
    const auto &spaces = hierarchy.levels();
    for (std::size_t l = 0; l < spaces.size(); ++l) {
      vectors_.push_back({Buffer<Number>(spaces[l]->size()), Buffer<Number>(spaces[l]->size())});
      if (l + 1 < spaces.size())
        levels_.push_back(std::make_unique<Level>(linearization_, *spaces[l], *spaces[l + 1]));
    }
    MatrixBuilder builder(*spaces.back());
    MatrixFree<Number>(linearization_, *spaces.back()).assemble(builder);
    const SparseMatrix matrix = builder.finish();
    const bool small =
        spaces.back()->global_size() < (hierarchy.problem().space().dimension() == 3 ? 1000 : 5000);
    if (small)
      coarse_solver_ = std::make_unique<DirectSolver>(matrix);
    else
      coarse_solver_ = make_amg(matrix, true);
    fixed_ = spaces.back()->fixed();
  }

  void vmult(Vector &result, const Vector &x) const override {
    [[maybe_unused]] const FlushSubnormals flush;
    std::copy(x.begin(), x.end(), vectors_[0].right_side.begin());
    cycle(0);
    std::copy(vectors_[0].solution.begin(), vectors_[0].solution.end(), result.begin());
  }

private:
  struct Level {
    Level(const Linearization<Number> &linearization, const Unknowns &unknowns,
          const Unknowns &coarser)
        : matrix(linearization, unknowns),
          smoother(matrix, smoothing_steps(linearization.problem(), unknowns)),
          transfer(linearization.problem().space(), unknowns, coarser) {}

    MatrixFree<Number> matrix;
    ChebyshevSmoother<Number> smoother;
    DegreeTransfer<Number> transfer;
  };
  struct Vectors {
    Buffer<Number> solution, right_side;
  };

  void cycle(std::size_t l) const {
    auto &[solution, right_side] = vectors_[l];
    if (l == levels_.size()) {
      Vector in(solution.size());
      Vector out(solution.size());
      std::copy(right_side.begin(), right_side.end(), in.begin());
      coarse_solver_->vmult(out, in);
      std::copy(out.begin(), out.end(), solution.begin());
      for (const std::uint32_t index : fixed_)
        solution[index] = 0;
      return;
    }
    const Level &level = *levels_[l];
    level.smoother.smooth(solution, right_side, true);
    Number *residual = level.smoother.residual(solution, right_side);
    level.transfer.restrict_to(vectors_[l + 1].right_side.data(), residual);
    cycle(l + 1);
    level.transfer.prolong_add(solution.data(), vectors_[l + 1].solution.data(), residual);
    level.smoother.smooth(solution, right_side, false);
  }

  Linearization<Number> linearization_;
  std::vector<std::unique_ptr<Level>> levels_;
  mutable std::vector<Vectors> vectors_;
  std::unique_ptr<LinearOperator> coarse_solver_;
  std::span<const std::uint32_t> fixed_;
};

} // namespace

Hierarchy::Hierarchy(const DiscreteProblem &problem)
    : problem_(problem), levels_{&problem.unknowns()} {
  const std::vector<bool> dirichlet = problem.problem().dirichlet_boundaries();
  const int least = problem.space().min_degree();
  for (int degree = problem.is_continuous() ? least / 2 : least; degree > 0; degree /= 2)
    levels_.push_back(
        &subspaces_.emplace_back(Unknowns::continuous(problem.space().mesh(), degree, dirichlet)));
}

std::unique_ptr<LinearOperator> make_multigrid(const Hierarchy &hierarchy, const State &state,
                                               double shift, bool single_precision) {
  if (single_precision)
    return std::make_unique<Multigrid<float>>(hierarchy, state, shift);
  return std::make_unique<Multigrid<double>>(hierarchy, state, shift);
}

} // namespace saltus
