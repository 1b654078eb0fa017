#include <saltus/base/assertions.h>
#include <saltus/base/memory.h>
#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>
#include <saltus/solvers/krylov.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

namespace saltus {
namespace {

/// x += alpha p, and then p = z + beta p
void update_solution_and_direction(Vector &x, double alpha, Vector &p, double beta,
                                   const Vector &z) {
  SALTUS_ASSERT_SIZE(x.size(), z.size());
  SALTUS_ASSERT_SIZE(p.size(), z.size());
  double *px = x.data();
  double *pp = p.data();
  const double *pz = z.data();
  const std::size_t n = z.size();
#pragma omp simd
  for (std::size_t i = 0; i < n; ++i) {
    px[i] += alpha * pp[i];
    pp[i] = pz[i] + beta * pp[i];
  }
}

/// Whether the error left after an update is small beside the solution. It is about the update
/// times the last reduction of the residual, which flatters it if that was a sudden one.
bool leaves_small_error(double update, double solution, double last_reduction, double tolerance) {
  constexpr double best_contraction = 0.03;
  // A rough right side loses this many times more of its residual than of its error.
  constexpr double allowance = 100;
  return update * std::max(last_reduction, best_contraction) <=
         std::min(allowance * tolerance, std::sqrt(tolerance)) * std::max(solution, update);
}

/// GMRES's least-squares problem, kept triangular by Givens rotations.
class LeastSquares {
public:
  explicit LeastSquares(double norm) : right_side_{norm} {}

  /// Takes the next column of Arnoldi's Hessenberg matrix, and returns the new norm of the
  /// residual.
  double add_column(std::vector<double> column) {
    const std::size_t last = columns_.size();
    SALTUS_ASSERT_SIZE(column.size(), last + 2);
    for (std::size_t i = 0; i < last; ++i)
      rotate(rotations_[i], column[i], column[i + 1]);
    const double length = std::hypot(column[last], column[last + 1]);
    rotations_.push_back({column[last] / length, column[last + 1] / length});
    column[last] = length;
    right_side_.push_back(0);
    rotate(rotations_.back(), right_side_[last], right_side_[last + 1]);
    columns_.push_back(std::move(column));
    return std::abs(right_side_.back());
  }

  /// The coefficients of the directions, by back substitution.
  std::vector<double> solve() const {
    std::vector<double> y(right_side_.begin(), right_side_.end() - 1);
    for (std::size_t j = y.size(); j-- > 0;) {
      y[j] /= columns_[j][j];
      for (std::size_t i = 0; i < j; ++i)
        y[i] -= columns_[j][i] * y[j];
    }
    return y;
  }

private:
  static void rotate(const std::array<double, 2> &rotation, double &a, double &b) {
    const double first = rotation[0] * a + rotation[1] * b;
    b = rotation[0] * b - rotation[1] * a;
    a = first;
  }

  std::vector<std::vector<double>> columns_;
  std::vector<std::array<double, 2>> rotations_;
  std::vector<double> right_side_;
};

} // namespace

KrylovResult conjugate_gradients(const LinearOperator &matrix, const LinearOperator &preconditioner,
                                 Vector &x, const Vector &right_side,
                                 const KrylovControl &control) {
  // Below this reduction the residual is as good as zero, whatever the updates.
  constexpr double vanished = 1e-30;
  x.reinit(right_side);
  Vector r = right_side;
  const double start = r.l2_norm();
  if (start == 0)
    return {.reduction = 0, .converged = true};
  Vector p, q;
  p.reinit(r, true);
  q.reinit(r, true);
  preconditioner.vmult(p, r);
  double rho = p * r;
  KrylovResult result;
  while (true) {
    stop_point();
    matrix.vmult(q, p);
    const double curvature = p * q;
    if (!(curvature > 0)) {
      result.indefinite = curvature <= 0;
      return result;
    }
    const double alpha = rho / curvature;
    const double before =
        std::exchange(result.reduction, std::sqrt(r.add_and_dot(-alpha, q, r)) / start);
    result.converged = result.reduction <= control.tolerance &&
                       (!control.watches_updates || result.reduction < vanished ||
                        leaves_small_error(std::abs(alpha) * p.linfty_norm(), x.linfty_norm(),
                                           result.reduction / before, control.tolerance));
    if (++result.iterations >= control.max_iterations || result.converged) {
      x.add(alpha, p);
      return result;
    }
    preconditioner.vmult(q, r);
    const double previous = std::exchange(rho, q * r);
    update_solution_and_direction(x, alpha, p, rho / previous, q);
  }
}

KrylovResult gmres(const LinearOperator &matrix, const LinearOperator &preconditioner, Vector &x,
                   const Vector &right_side, const KrylovControl &control, unsigned restart) {
  // A cycle that gains nothing below this reduction has met rounding.
  constexpr double rounding_level = 1e-9;
  // A residual above this share of the last has gained nothing; above the other, a whole cycle has
  // gained little.
  constexpr double no_gain = 0.999, little_gain = 0.5;
  SALTUS_ASSERT(restart > 0);
  x.reinit(right_side);
  const double start = right_side.l2_norm();
  if (start == 0)
    return {.reduction = 0, .converged = true};
  std::vector<Vector> basis(restart + 1), directions(restart);
  basis[0].equ(1 / start, right_side);
  KrylovResult result;
  while (true) {
    const double before = result.reduction;
    LeastSquares problem(before * start);
    for (unsigned j = 0;
         j < restart && !result.converged && result.iterations < control.max_iterations; ++j) {
      stop_point();
      Vector &w = basis[j + 1];
      w.reinit(x, true);
      directions[j].reinit(x, true);
      preconditioner.vmult(directions[j], basis[j]);
      matrix.vmult(w, directions[j]);
      // Modified Gram-Schmidt. Each pass also takes the next product, and the last one w.w.
      std::vector<double> column{w * basis[0]};
      for (unsigned i = 0; i <= j; ++i)
        column.push_back(w.add_and_dot(-column[i], basis[i], basis[i + 1]));
      column.back() = std::sqrt(column.back());
      w *= 1 / column.back();
      const double previous = std::exchange(result.reduction, problem.add_column(column) / start);
      ++result.iterations;
      if (!std::isfinite(result.reduction))
        return result;
      result.converged = result.reduction <= control.tolerance;
      if (result.reduction < rounding_level && result.reduction > no_gain * previous)
        break;
    }
    const std::vector<double> y = problem.solve();
    for (std::size_t j = 0; j < y.size(); ++j)
      x.add(y[j], directions[j]);
    if (result.converged || result.iterations >= control.max_iterations)
      return result;

    // Restart from the true residual.
    matrix.vmult(basis[0], x);
    basis[0].sadd(-1, 1, right_side);
    result.reduction = basis[0].l2_norm() / start;
    result.stalled = result.reduction > control.tolerance && result.reduction < rounding_level &&
                     result.reduction > little_gain * before;
    result.converged = result.reduction <= control.tolerance || result.stalled;
    if (result.converged || !(result.reduction < no_gain * before))
      return result;
    basis[0] *= 1 / (result.reduction * start);
  }
}

KrylovResult row_scaled_gmres(const LinearOperator &matrix, const LinearOperator &preconditioner,
                              const Vector &row_scales, Vector &x, const Vector &right_side,
                              const KrylovControl &control) {
  SALTUS_ASSERT_SIZE(row_scales.size(), right_side.size());
  const auto divide = [&](Vector &v) {
    std::transform(v.begin(), v.end(), row_scales.begin(), v.begin(), std::divides());
  };
  const OperatorFunction scaled_matrix([&](Vector &result, const Vector &v) {
    matrix.vmult(result, v);
    divide(result);
  });
  Vector unscaled(row_scales.size());
  const OperatorFunction scaled_preconditioner([&](Vector &result, const Vector &v) {
    std::transform(v.begin(), v.end(), row_scales.begin(), unscaled.begin(), std::multiplies());
    preconditioner.vmult(result, unscaled);
  });
  Vector scaled_right_side = right_side;
  divide(scaled_right_side);
  return gmres(scaled_matrix, scaled_preconditioner, x, scaled_right_side, control,
               restart_length(right_side.size()));
}

unsigned restart_length(std::size_t size) {
  constexpr double memory_divisor = 3;
  // A shorter cycle may stagnate, and in a longer one orthogonalization takes over the work.
  constexpr double shortest = 10, longest = 200;
  static const double memory = parallel::min(static_cast<double>(available_memory_bytes()));
  const double vectors =
      memory / memory_divisor / (sizeof(double) * parallel::max(static_cast<double>(size)));
  // Each iteration keeps two vectors.
  return static_cast<unsigned>(std::clamp(vectors / 2, shortest, longest));
}

bool find_negative_curvature(const LinearOperator &matrix, const LinearOperator &preconditioner,
                             std::size_t size, unsigned steps) {
  Vector x(size);
  const std::uint64_t first = parallel::sum_before(size);
  for (std::size_t i = 0; i < size; ++i)
    x[i] = pseudo_random(first + i);
  // A right side in the matrix's range keeps the search clear of a kernel.
  Vector right_side(size);
  matrix.vmult(right_side, x);
  const KrylovControl control{.tolerance = 1e-9, .max_iterations = steps};
  return conjugate_gradients(matrix, preconditioner, x, right_side, control).indefinite;
}

OperatorFunction jacobi(std::span<const double> diagonal) {
  Buffer<double> inverse(diagonal.begin(), diagonal.end());
  for (double &entry : inverse)
    entry = entry != 0 ? 1 / std::abs(entry) : 0;
  return OperatorFunction([inverse = std::move(inverse)](Vector &result, const Vector &x) {
    SALTUS_ASSERT(x.size() <= inverse.size());
    for (std::size_t i = 0; i < x.size(); ++i)
      result[i] = inverse[i] * x[i];
  });
}

} // namespace saltus
