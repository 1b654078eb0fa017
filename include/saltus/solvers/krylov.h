#pragma once

#include <saltus/operators/assembly/sparse_matrix.h>

#include <cstdint>
#include <functional>
#include <span>

/// Krylov methods that start from zero. GMRES is flexible: its preconditioner may vary. They are
/// our own because deal.II 9.4's FGMRES wastes one preconditioner application in each cycle, and
/// its CG neither fuses its vector updates nor reports negative curvature.
namespace saltus {

/// When a Krylov method stops.
struct KrylovControl {
  /// The reduction of the residual to reach.
  double tolerance;
  unsigned max_iterations;
  /// Whether conjugate gradients also wait for their updates to be small. A few stiff rows can make
  /// the residual fall long before the error.
  bool watches_updates = false;
};

/// How a Krylov method ended.
struct KrylovResult {
  unsigned iterations = 0;
  /// The norm of the last residual over that of the right side.
  double reduction = 1;
  bool converged = false;
  /// GMRES met rounding before the tolerance. It counts as converged, but may need refinement.
  bool stalled = false;
  /// Conjugate gradients met a direction p with p.A p <= 0.
  bool indefinite = false;
};

/// For a symmetric positive matrix and preconditioner. Collective.
KrylovResult conjugate_gradients(const LinearOperator &matrix, const LinearOperator &preconditioner,
                                 Vector &x, const Vector &right_side, const KrylovControl &control);

/// Flexible GMRES, preconditioned from the right, which restarts after `restart` iterations.
/// Collective.
KrylovResult gmres(const LinearOperator &matrix, const LinearOperator &preconditioner, Vector &x,
                   const Vector &right_side, const KrylovControl &control, unsigned restart);

/// GMRES on the equations divided by the positive `row_scales`, so that large rows do not hide the
/// residual of small ones. Collective.
KrylovResult row_scaled_gmres(const LinearOperator &matrix, const LinearOperator &preconditioner,
                              const Vector &row_scales, Vector &x, const Vector &right_side,
                              const KrylovControl &control);

/// The restart for GMRES on `size` local unknowns: as long as its vectors fit in a third of the
/// memory. Collective.
unsigned restart_length(std::size_t size);

/// Whether some steps of conjugate gradients, on `size` local unknowns, run into a vector x with
/// x.A x <= 0. Unstable modes of a form are local and oscillate, so few steps are needed.
/// Collective.
bool find_negative_curvature(const LinearOperator &matrix, const LinearOperator &preconditioner,
                             std::size_t size, unsigned steps);

/// A LinearOperator made of a function (result, x).
class OperatorFunction : public LinearOperator {
public:
  explicit OperatorFunction(std::function<void(Vector &, const Vector &)> function)
      : function_(std::move(function)) {}
  void vmult(Vector &result, const Vector &x) const override { function_(result, x); }

private:
  std::function<void(Vector &, const Vector &)> function_;
};

/// Divides by the magnitudes of a diagonal; where it is zero, gives zero.
OperatorFunction jacobi(std::span<const double> diagonal);

/// A pseudo-random number in (-1, 1) that depends on `seed` alone: a hash of it, by multiplications
/// and a shift, whose upper 32 bits are divided by 2^31 + 1.
inline double pseudo_random(std::uint64_t seed) {
  seed = (seed + 1) * 0x9e3779b97f4a7c15U;
  seed = (seed ^ seed >> 31U) * 0xd6e8feb86659fd93U;
  return static_cast<std::int32_t>(seed >> 32U) / 2147483649.0;
}

} // namespace saltus
