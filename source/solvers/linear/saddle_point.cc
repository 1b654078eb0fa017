#include "saddle_point.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace saltus {

std::vector<double> SaddlePointSolver::stable_factors(const FaceTermSet &terms) {
  // Where the penalty is not large after all, half of it stays with the multipliers.
  constexpr double least_share = 1e-16, greatest_share = 0.5;
  // With no consistency terms to hold down, B serves best somewhat below the stable penalty.
  constexpr double of_stable = 0.35;
  std::vector<double> factors;
  for (const FaceTermSet::Entry &entry : terms.entries)
    factors.push_back(
        std::sqrt(std::clamp(of_stable * entry.stable_share, least_share, greatest_share)));
  return factors;
}

SaddlePointSolver::SaddlePointSolver(const Space &space,
                                     const std::shared_ptr<const FaceTermSet> &terms,
                                     std::unique_ptr<LinearOperator> cycle,
                                     const Buffer<double> &diagonal, bool penalizes_values)
    : space_(space), factors_(stable_factors(*terms)), b_(space, terms, factors_),
      cycle_(std::move(cycle)), inverse_diagonal_(diagonal), work_(space.size()) {
  for (double &entry : inverse_diagonal_)
    entry = entry > 0 ? 1 / entry : 0;
  inverse_diagonal_.resize(space.size() + space.unknowns().extra_count());
  space.unknowns().complete(inverse_diagonal_.data(), inverse_diagonal_.data() + space.size());
  const double condition = parallel::max(invert_face_blocks(inverse_diagonal_));
  largest_eigenvalue_ = largest_eigenvalue();
  // However small C is, for jumps of values G is conditioned like a Laplacian. Derivatives have no
  // such bound, and beyond some multiple of its steps, more iterations are cheaper.
  constexpr double least_steps = 4, for_derivatives = 8;
  const double cells_across =
      std::pow(static_cast<double>(space.mesh().global_count()), 1.0 / space.dimension());
  chebyshev_steps_ = static_cast<unsigned>(
      std::max(least_steps, std::min(std::sqrt(condition),
                                     (penalizes_values ? 1 : for_derivatives) * cells_across)));
}

double SaddlePointSolver::invert_face_blocks(const Buffer<double> &inverse_diagonal) {
  const FaceTermSet &terms = b_.terms();
  std::vector<double> weights;
  double condition = 1;
  for (std::size_t e = 0; e < terms.entries.size(); ++e) {
    const FaceTermSet::Entry &entry = terms.entries[e];
    const FaceTermSet::Rows &rows = terms.rows[entry.rows];
    if (rows.squares == 0)
      continue;
    const MeshFace &face = space_.mesh().faces()[entry.face];
    weights.clear();
    for (int side = 0; side < face.sides(); ++side)
      for (unsigned node = 0; node < space_.element(face.cells[side]).size(); ++node)
        weights.push_back(inverse_diagonal[space_.unknowns().index(face.cells[side], node)]);
    const double share = factors_[e] * factors_[e];
    const double square_factor = share * entry.factor * entry.factor;
    const auto row = [&](std::size_t r) { return &terms.numbers[rows.start + r * rows.stride]; };
    DenseMatrix block(rows.squares, rows.squares);
    double strength = 0;
    for (std::size_t r = 0; r < rows.squares; ++r) {
      for (std::size_t s = 0; s < rows.squares; ++s)
        for (std::size_t i = 0; i < weights.size(); ++i)
          block(r, s) += square_factor * row(r)[i] * weights[i] * row(s)[i];
      block(r, r) += share / (1 - share);
      condition = std::max(condition, block(r, r) * (1 - share) / share);
      strength += square_factor * std::inner_product(row(r), row(r) + weights.size(), row(r), 0.0);
    }
    block_sizes_.push_back(rows.squares);
    const DenseMatrix inverted = inverse(block);
    inverse_blocks_.insert(inverse_blocks_.end(), inverted.entries.begin(), inverted.entries.end());
    compliances_.insert(compliances_.end(), rows.squares, share / (1 - share));
    scales_.insert(scales_.end(), rows.squares, std::sqrt(strength / rows.squares));
  }
  return condition;
}

void SaddlePointSolver::apply_schur(double *result, const double *multipliers) const {
  std::fill(work_.begin(), work_.end(), 0.0);
  b_.add_transposed(multipliers, work_.data());
  std::transform(work_.begin(), work_.end(), inverse_diagonal_.begin(), work_.begin(),
                 std::multiplies());
  b_.multiply(VectorReader<double>(space_.unknowns(), work_.data()), result);
  for (std::size_t i = 0; i < compliances_.size(); ++i)
    result[i] += compliances_[i] * multipliers[i];
}

void SaddlePointSolver::apply_block_jacobi(double *result, const double *x) const {
  const double *block = inverse_blocks_.data();
  const auto multiply = [&](auto size) {
    for (unsigned r = 0; r < size; ++r, block += size) {
      double sum = 0;
      for (unsigned s = 0; s < size; ++s)
        sum += block[s] * x[s];
      *result++ = sum;
    }
    x += size;
  };
  // Loops of a known length are unrolled.
  for (const unsigned size : block_sizes_)
    if (size == 2)
      multiply(std::integral_constant<unsigned, 2>());
    else if (size == 4)
      multiply(std::integral_constant<unsigned, 4>());
    else
      multiply(size);
}

/// By the power method, from a vector on which the ranks agree.
double SaddlePointSolver::largest_eigenvalue() const {
  constexpr int steps = 12;
  // The estimate lies below the eigenvalue, and Chebyshev's iteration diverges above its interval.
  constexpr double safety = 1.2;
  for (std::size_t i = 0; i < work_.size(); ++i)
    work_[i] = pseudo_random(space_.unknowns().global_index(i)) * std::sqrt(inverse_diagonal_[i]);
  Vector image(b_.row_count()), v(b_.row_count());
  b_.multiply(VectorReader<double>(space_.unknowns(), work_.data()), image.data());
  double quotient = 1;
  for (int step = 0; step < steps; ++step) {
    apply_block_jacobi(v.data(), image.data());
    const double norm = std::sqrt(v * image);
    if (!(norm > 0))
      break;
    v *= 1 / norm;
    apply_schur(image.data(), v.data());
    quotient = v * image;
  }
  return safety * quotient;
}

void SaddlePointSolver::solve_schur(Vector &result, const Vector &x) const {
  const double least = largest_eigenvalue_ / (1.0 * chebyshev_steps_ * chebyshev_steps_);
  const double centre = (largest_eigenvalue_ + least) / 2;
  const double half_width = largest_eigenvalue_ - centre;
  Vector residual = x, update(x.size()), work(x.size());
  apply_block_jacobi(update.data(), residual.data());
  update *= 1 / centre;
  result = update;
  double rho = half_width / centre;
  for (unsigned step = 1; step < chebyshev_steps_; ++step) {
    apply_schur(work.data(), update.data());
    residual -= work;
    apply_block_jacobi(work.data(), residual.data());
    const double next = 1 / (2 * centre / half_width - rho);
    update.sadd(next * std::exchange(rho, next), 2 * next / half_width, work);
    result += update;
  }
}

Vector SaddlePointSolver::moments_of(const Vector *u) const {
  const FaceTermSet &terms = b_.terms();
  Vector moments(b_.row_count());
  if (u != nullptr)
    b_.multiply(VectorReader<double>(space_.unknowns(), u->data()), moments.data());
  for (std::size_t e = 0, row = 0; e < terms.entries.size(); ++e) {
    const FaceTermSet::Entry &entry = terms.entries[e];
    for (unsigned r = 0; r < terms.rows[entry.rows].squares; ++r, ++row)
      if (entry.first_datum != FaceTermSet::no_data)
        moments[row] += factors_[e] * terms.data[entry.first_datum + r];
  }
  return moments;
}

bool SaddlePointSolver::split_residual(const Vector &moments, Vector &right_side) const {
  Vector split = right_side;
  Buffer<double> forces(moments.size());
  for (std::size_t i = 0; i < moments.size(); ++i) {
    forces[i] = -moments[i] / compliances_[i];
    split[space_.size() + i] = scales_[i] * moments[i];
  }
  b_.add_transposed(forces.data(), split.data());
  if (!(split.l2_norm() < right_side.l2_norm()))
    return false;
  right_side.swap(split);
  return true;
}

void SaddlePointSolver::enforce_moments(Vector &x, Vector wanted, double allowed) const {
  // Conjugate gradients go no further than this, nor longer than so many calls of solve_schur().
  constexpr double least_reduction = 1e-10;
  constexpr unsigned most_rounds = 30;
  Vector multipliers(wanted.size());
  b_.multiply(VectorReader<double>(space_.unknowns(), x.data()), multipliers.data());
  wanted -= multipliers;
  const double defect = wanted.l2_norm();
  if (!(defect > allowed))
    return;
  const OperatorFunction schur(
      [&](Vector &result, const Vector &v) { apply_schur(result.data(), v.data()); });
  const OperatorFunction blocks(
      [&](Vector &result, const Vector &v) { apply_block_jacobi(result.data(), v.data()); });
  conjugate_gradients(
      schur, blocks, multipliers, wanted,
      {std::max(allowed / defect, least_reduction), most_rounds * chebyshev_steps_});
  std::fill(work_.begin(), work_.end(), 0.0);
  b_.add_transposed(multipliers.data(), work_.data());
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] += inverse_diagonal_[i] * work_[i];
}

KrylovResult SaddlePointSolver::solve(const LinearOperator &soft_part, Vector &x, const Vector &f,
                                      const Vector *u, const KrylovControl &control,
                                      unsigned restart) const {
  const std::size_t n = space_.size();
  const std::size_t m = b_.row_count();
  SALTUS_ASSERT_SIZE(f.size(), n);
  // The vectors of GMRES hold the n unknowns, and then the m multipliers.
  Vector in(n), out(n), moments(m), solved(m);
  const OperatorFunction matrix([&](Vector &result, const Vector &v) {
    std::copy_n(v.begin(), n, in.begin());
    soft_part.vmult(out, in);
    b_.multiply(VectorReader<double>(space_.unknowns(), in.data()), moments.data());
    for (std::size_t i = 0; i < m; ++i) {
      result[n + i] = scales_[i] * (moments[i] - compliances_[i] * v[n + i]);
      moments[i] += v[n + i];
    }
    b_.add_transposed(moments.data(), out.data());
    std::copy(out.begin(), out.end(), result.begin());
  });
  // The inverse of the Schur complement is about 1 + G^-1.
  const OperatorFunction preconditioner([&](Vector &result, const Vector &v) {
    std::transform(v.begin() + n, v.end(), scales_.begin(), moments.begin(), std::divides());
    solve_schur(solved, moments);
    solved += moments;
    std::copy_n(v.begin(), n, in.begin());
    b_.add_transposed(solved.data(), in.data());
    cycle_->vmult(out, in);
    std::copy(out.begin(), out.end(), result.begin());
    std::transform(solved.begin(), solved.end(), result.begin() + n, std::negate());
  });
  Vector right_side(n + m), solution;
  std::copy(f.begin(), f.end(), right_side.begin());
  const Vector present = moments_of(u);
  const bool is_split = split_residual(present, right_side);
  const KrylovResult result = gmres(matrix, preconditioner, solution, right_side, control, restart);
  x.reinit(n, true);
  std::copy_n(solution.begin(), n, x.begin());

  // The relative error that the jumps after this step may have, and with them the fluxes.
  constexpr double accuracy_of_fluxes = 1e-8;
  for (std::size_t i = 0; i < m; ++i) {
    moments[i] = compliances_[i] * solution[n + i] + (is_split ? present[i] : 0);
    solved[i] = present[i] - moments[i];
  }
  if (result.converged)
    enforce_moments(x, moments, accuracy_of_fluxes * solved.l2_norm());
  return result;
}

} // namespace saltus
