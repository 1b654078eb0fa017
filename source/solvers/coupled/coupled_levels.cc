// Multigrid for all fields at once, on the spaces of each field's MultigridSpaces.

#include "blocks.h"

#include <saltus/base/parallel.h>
#include <saltus/operators/checks/coefficient_ranges.h>
#include <saltus/operators/kernels/matrix_free.h>
#include <saltus/solvers/krylov.h>
#include <saltus/solvers/multigrid.h>

#include "../multigrid/chebyshev.h"
#include "../multigrid/cycle.h"
#include "../multigrid/degree_transfer.h"
#include "node_inverse.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>

namespace saltus {
namespace {

/// What all levels refer to.
struct Linearizations {
  std::deque<MultigridSpaces> spaces;
  /// The fields' own blocks, and then the couplings.
  std::vector<Coupling> block_indices;
  std::deque<Linearization<double>> blocks;
};

/// The blocks of all fields on one level, matrix-free.
class CoupledOperator final : public LevelOperator<double> {
public:
  CoupledOperator(const DiscreteSystem &system, const Linearizations &parts, std::size_t level)
      : block_indices_(parts.block_indices) {
    for (const MultigridSpaces &spaces : parts.spaces)
      unknowns_.push_back(spaces.levels()[level]);
    if (unknowns_[0]->is_continuous()) {
      // The degree is halved on each continuous level after the first.
      const std::size_t halvings = level - (system[0].is_continuous() ? 0 : 1);
      free_ = free_unknowns(system[0], std::max(system.space().min_degree() >> halvings, 1));
    }
    const Unknowns &of_couplings = free_ ? *free_ : *unknowns_[0];
    for (std::size_t b = 0; b < block_indices_.size(); ++b)
      blocks_.emplace_back(parts.blocks[b], is_own(b) ? *unknowns_[b] : of_couplings, is_own(b));
  }

  const std::vector<const Unknowns *> &unknowns() const { return unknowns_; }
  std::size_t size() const override { return unknowns_.size() * nodes(); }

  void apply(const double *x, const ProductConsumer<double> &consume) const override {
    product_.resize(nodes());
    for (std::size_t field = 0; field < unknowns_.size(); ++field) {
      blocks_[field].apply(product_.data(), x + field * nodes());
      for (std::size_t b = unknowns_.size(); b < blocks_.size(); ++b)
        if (block_indices_[b].row == field)
          blocks_[b].apply(x + block_indices_[b].column * nodes(),
                           [&](std::size_t first, std::size_t count, const double *values) {
                             std::transform(values, values + count, product_.data() + first,
                                            product_.data() + first, std::plus());
                           });
      for (const std::uint32_t index : unknowns_[field]->fixed())
        product_[index] = 0;
      consume(field * nodes(), nodes(), product_.data());
    }
  }

  std::vector<NodeInverse::Diagonal> diagonals() const {
    std::vector<NodeInverse::Diagonal> all;
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      all.push_back({block_indices_[b].row, block_indices_[b].column, blocks_[b].diagonal()});
      for (const std::size_t field : {block_indices_[b].row, block_indices_[b].column})
        for (const std::uint32_t index : unknowns_[field]->fixed())
          all.back().entries[index] = 0;
    }
    return all;
  }

  std::vector<MatrixBlock> assembled() const {
    std::vector<MatrixBlock> all;
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      MatrixBuilder builder(blocks_[b].unknowns());
      blocks_[b].assemble(builder);
      all.push_back({block_indices_[b].row, block_indices_[b].column, builder.finish()});
    }
    return all;
  }

private:
  bool is_own(std::size_t block) const { return block < unknowns_.size(); }
  std::size_t nodes() const { return unknowns_[0]->size(); }

  const std::vector<Coupling> &block_indices_;
  std::vector<const Unknowns *> unknowns_;
  std::optional<Unknowns> free_;
  std::deque<MatrixFree<double>> blocks_;
  mutable Buffer<double> product_;
};

/// A DegreeTransfer for each field.
class FieldTransfers final : public Transfer<double> {
public:
  FieldTransfers(const Space &space, const CoupledOperator &fine, const CoupledOperator &coarse)
      : fine_nodes_(fine.unknowns()[0]->size()), coarse_nodes_(coarse.unknowns()[0]->size()) {
    for (std::size_t field = 0; field < fine.unknowns().size(); ++field)
      transfers_.emplace_back(space, *fine.unknowns()[field], *coarse.unknowns()[field]);
  }

  std::size_t coarse_size() const override { return transfers_.size() * coarse_nodes_; }

  void restrict_to(double *coarse, double *fine) const override {
    for (std::size_t field = 0; field < transfers_.size(); ++field)
      transfers_[field].restrict_to(coarse + field * coarse_nodes_, fine + field * fine_nodes_);
  }

  void prolong_add(double *fine, const double *coarse, double *scratch) const override {
    for (std::size_t field = 0; field < transfers_.size(); ++field)
      transfers_[field].prolong_add(fine + field * fine_nodes_, coarse + field * coarse_nodes_,
                                    scratch);
  }

private:
  std::size_t fine_nodes_, coarse_nodes_;
  std::deque<DegreeTransfer<double>> transfers_;
};

/// The largest eigenvalue of `inverse` times `matrix`, by the power method.
double largest_eigenvalue(const CoupledOperator &matrix, const NodeInverse &inverse,
                          const std::vector<double> &scales) {
  constexpr int steps = 12;
  // After so few steps, the estimate lies further below the eigenvalue than Lanczos' does.
  constexpr double shortfall = 1.05;
  const std::size_t nodes = matrix.unknowns()[0]->size();
  Vector x(matrix.size()), image(matrix.size());
  const Vector zero(matrix.size());
  const std::uint64_t offset = parallel::sum_before(x.size());
  for (std::size_t field = 0; field < scales.size(); ++field) {
    for (std::size_t i = field * nodes; i < (field + 1) * nodes; ++i)
      x[i] = scales[field] * pseudo_random(offset + i);
    for (const std::uint32_t index : matrix.unknowns()[field]->fixed())
      x[field * nodes + index] = 0;
  }
  double growth = 1;
  for (int step = 0; step < steps && growth > 0; ++step) {
    matrix.residual(x.data(), zero.data(), image.data());
    inverse.apply(x.data(), image.data());
    double square = 0;
    for (std::size_t field = 0; field < scales.size(); ++field)
      for (std::size_t i = field * nodes; i < (field + 1) * nodes; ++i)
        square += std::pow(x[i] / scales[field], 2);
    growth = std::sqrt(parallel::sum(square));
    x *= 1 / growth;
  }
  return shortfall * std::max(growth, 1.0);
}

std::unique_ptr<Smoother<double>> smoother_for(const DiscreteSystem &system,
                                               const CoupledOperator &matrix,
                                               const std::vector<double> &scales) {
  // A point smoother does less on discontinuous tetrahedra, as for one field.
  constexpr int steps_on_tetrahedra = 7, steps_elsewhere = 3;
  // Cross diffusion makes the eigenvalues complex, and a narrow range damps farther from the real
  // axis.
  constexpr double range_with_cross_diffusion = 8;
  const bool has_tetrahedra = system.space().mesh().coarse().cells[0].shape == Shape::tetrahedron;
  ChebyshevSmoother<double>::Steps steps{has_tetrahedra && !matrix.unknowns()[0]->is_continuous()
                                             ? steps_on_tetrahedra
                                             : steps_elsewhere};
  for (std::size_t field = 0; field < system.size(); ++field)
    for (const Material &material : system[field].problem().materials)
      steps.range = material.cross_diffusion.empty() ? steps.range : range_with_cross_diffusion;
  auto inverse = std::make_unique<NodeInverse>(matrix.diagonals(), scales);
  steps.largest = largest_eigenvalue(matrix, *inverse, scales);
  return std::make_unique<ChebyshevSmoother<double>>(matrix, std::move(inverse), steps);
}

} // namespace

std::unique_ptr<LinearOperator> make_coupled_multigrid(const DiscreteSystem &system,
                                                       const States &states,
                                                       const std::vector<double> &scales,
                                                       const std::vector<double> &shifts) {
  const auto parts = std::make_shared<Linearizations>();
  for (std::size_t field = 0; field < system.size(); ++field) {
    parts->spaces.emplace_back(system[field]);
    parts->block_indices.push_back({field, field, Purpose::surrogate});
    parts->blocks.emplace_back(system[field], states[field], Purpose::surrogate, shifts[field]);
  }
  for (const Coupling &coupling : couplings_of(system))
    if (coupling.row != coupling.column) {
      parts->block_indices.push_back(coupling);
      parts->blocks.emplace_back(system[coupling.row], states[coupling.row], coupling.purpose);
    }

  auto cycle = std::make_unique<Cycle<double>>();
  cycle->keep_alive(parts);
  auto matrix = std::make_shared<CoupledOperator>(system, *parts, 0);
  for (std::size_t level = 1; level < parts->spaces[0].levels().size(); ++level) {
    auto coarser = std::make_shared<CoupledOperator>(system, *parts, level);
    cycle->add_level({matrix, smoother_for(system, *matrix, scales),
                      std::make_unique<FieldTransfers>(system.space(), *matrix, *coarser)});
    matrix = std::move(coarser);
  }
  // Below so many unknowns of all fields, the last level is factorized.
  constexpr std::uint64_t in_2d = 50000, in_3d = 5000;
  const std::uint64_t worth_factorizing = system.space().dimension() == 3 ? in_3d : in_2d;
  const bool factorizes = system.size() * matrix->unknowns()[0]->global_size() < worth_factorizing;
  cycle->set_coarse_solver(std::make_unique<ConvertedInverse<double>>(
      std::make_unique<BlockInverse>(matrix->assembled(), matrix->unknowns(), scales, factorizes),
      matrix->size()));
  return cycle;
}

} // namespace saltus
