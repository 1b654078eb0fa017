#include "blocks.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/solvers/algebraic.h>

#include <array>
#include <numbers>
#include <span>
#include <utility>

namespace saltus {
namespace {

constexpr int wave_count = 3;

/// The magnitude of a block's Fourier symbol for the longest wave in the domain, for the shortest
/// that the mesh holds, and for their geometric mean.
std::array<Expression, wave_count> symbols(const WeakForm &form, int material, Purpose purpose) {
  const Expression longest = std::numbers::pi / form.extent();
  const Expression shortest = 1 / Expression(slot::resolution);
  std::array<Expression, wave_count> result{longest, sqrt(longest * shortest), shortest};
  for (Expression &entry : result) {
    const Expression wave = std::exchange(entry, 0);
    for (const CellPart part : form.cell_parts()) {
      const Formulas &terms = form.derivative(material, part, purpose);
      entry = entry + abs(terms[output::reaction]);
      // The diagonal of the 3 x 3 diffusion has the stride 4.
      for (int d = 0; d < 3; ++d)
        entry = entry +
                wave * (abs(terms[output::transport + d]) + abs(terms[output::advection + d])) +
                wave * wave * abs(terms[output::diffusion + 4 * d]) / form.problem().dimension;
    }
  }
  return result;
}

/// For each batch and wave, a coupling over the block of its row's own field.
Packs<> relative_strengths(const DiscreteProblem &problem, const State &state, Purpose purpose) {
  const FormulaTable<int> ratios([&](int material) {
    const auto coupling = symbols(problem.weak_form(), material, purpose);
    const auto own = symbols(problem.weak_form(), material, Purpose::jacobian);
    return std::vector{coupling[0] / own[0], coupling[1] / own[1], coupling[2] / own[2]};
  });
  Evaluator values(problem, state);
  Packs<> strengths;
  for (const CellBatch &batch : problem.space().cell_batches()) {
    values.run(ratios[batch.material], batch, QuadratureRule::centre(batch.shape()));
    for (int wave = 0; wave < wave_count; ++wave)
      strengths.push_back(*values[wave]);
  }
  return strengths;
}

} // namespace

std::vector<Coupling> couplings_of(const DiscreteSystem &system) {
  std::vector<Coupling> couplings;
  for (std::size_t row = 0; row < system.size(); ++row)
    for (std::size_t column = 0; column < system.size(); ++column)
      if (const int field = system[column].problem().field;
          system[row].weak_form().coupling(field).exists)
        couplings.push_back({row, column, coupling_to(field)});
  return couplings;
}

bool is_strongly_coupled(const DiscreteSystem &system, const States &states) {
  // The product of two strengths is what a sweep over both fields leaves of an error. Multigrid
  // leaves about this much.
  constexpr double tolerable_product = 0.2;
  const std::vector<Coupling> couplings = couplings_of(system);
  bool is_strong = false;
  for (const Coupling &there : couplings)
    for (const Coupling &back : couplings) {
      if (there.row >= there.column || back.row != there.column || back.column != there.row)
        continue;
      const Packs<> first = relative_strengths(system[there.row], states[there.row], there.purpose);
      const Packs<> second = relative_strengths(system[back.row], states[back.row], back.purpose);
      for (std::size_t i = 0; i < first.size(); ++i)
        for (unsigned lane = 0; lane < lanes; ++lane)
          is_strong = is_strong || first[i][lane] * second[i][lane] > tolerable_product;
    }
  return parallel::any(is_strong);
}

Unknowns free_unknowns(const DiscreteProblem &problem, int degree) {
  return Unknowns::continuous(problem.space().mesh(), degree,
                              std::vector<bool>(problem.problem().boundaries.size()));
}

BlockInverse::BlockInverse(std::vector<MatrixBlock> blocks, std::vector<const Unknowns *> unknowns,
                           std::vector<double> scales, bool factorizes)
    : unknowns_(std::move(unknowns)), scales_(std::move(scales)), row_scales_(scales_.size(), 0.0) {
  SALTUS_ASSERT_SIZE(unknowns_.size(), scales_.size());
  SALTUS_ASSERT(blocks.size() >= scales_.size());
  for (const MatrixBlock &block : blocks) {
    Vector magnitudes = block.matrix.row_magnitudes();
    for (const std::uint32_t index : unknowns_[block.row]->fixed())
      magnitudes[index] = 0;
    row_scales_[block.row] += magnitudes.linfty_norm() * scales_[block.column];
  }
  for (double &scale : row_scales_)
    scale = scale > 0 ? scale : 1;
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    MatrixBlock &block = blocks[b];
    block.row_factors = block.column_factors = Vector(block.matrix.size());
    block.row_factors = 1 / row_scales_[block.row];
    block.column_factors = scales_[block.column];
    // A fixed unknown keeps only its diagonal entry, which becomes 1.
    const bool is_own = b < scales_.size();
    const Buffer<double> diagonal = is_own ? block.matrix.diagonal() : Buffer<double>();
    for (const std::uint32_t index : unknowns_[block.row]->fixed())
      block.row_factors[index] = is_own ? 1 / (diagonal[index] * scales_[b]) : 0;
    for (const std::uint32_t index :
         is_own ? std::span<const std::uint32_t>() : unknowns_[block.column]->fixed())
      block.column_factors[index] = 0;
  }
  const SparseMatrix matrix = interleaved(scales_.size(), blocks);
  blocks.clear();
  if (factorizes)
    inverse_ = std::make_unique<DirectSolver>(matrix);
  else
    inverse_ = make_block_amg(matrix, static_cast<int>(scales_.size()));
}

void BlockInverse::vmult(Vector &result, const Vector &x) const {
  const std::size_t fields = scales_.size();
  const std::size_t size = unknowns_[0]->size();
  SALTUS_ASSERT_SIZE(x.size(), fields * size);
  SALTUS_ASSERT_SIZE(result.size(), x.size());
  Vector right_side(x.size());
  Vector solution(x.size());
  for (std::size_t field = 0; field < fields; ++field)
    for (std::size_t i = 0; i < size; ++i)
      right_side[fields * i + field] = x[field * size + i] / row_scales_[field];
  inverse_->vmult(solution, right_side);
  for (std::size_t field = 0; field < fields; ++field) {
    for (std::size_t i = 0; i < size; ++i)
      result[field * size + i] = scales_[field] * solution[fields * i + field];
    for (const std::uint32_t index : unknowns_[field]->fixed())
      result[field * size + index] = 0;
  }
}

bool BlockInverse::is_singular() const {
  return dynamic_cast<const DirectSolver &>(*inverse_).is_singular();
}

} // namespace saltus
