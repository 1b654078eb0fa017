#pragma once

#include <saltus/operators/face_terms/face_term_set.h>
#include <saltus/solvers/krylov.h>

namespace saltus {

/// Solves  (K + R^T R) u = f,  where the penalty R^T R is far larger than a stable one.
///
/// On each face, B is the multiple of R that is as strong as a stable penalty, and the number C is
/// such that  R^T R = B^T B + B^T B / C.  With multipliers l, GMRES solves
///
///     (K + B^T B) u + B^T l = f,    B u - C l = 0,
///
/// in which nothing is large. The multipliers of a face between two ranks are on both.
class SaddlePointSolver {
public:
  /// For each entry of the terms, the factor from R to B.
  static std::vector<double> stable_factors(const FaceTermSet &terms);

  /// `cycle` is multigrid for K + B^T B, and `diagonal` that of K. With `penalizes_values`, R
  /// takes the jumps of values and not of derivatives. Collective.
  SaddlePointSolver(const Space &space, const std::shared_ptr<const FaceTermSet> &terms,
                    std::unique_ptr<LinearOperator> cycle, const Buffer<double> &diagonal,
                    bool penalizes_values);

  /// Solves for x. `soft_part` is K. `u` is the function whose residual is f, or null for zero.
  /// Collective.
  KrylovResult solve(const LinearOperator &soft_part, Vector &x, const Vector &f, const Vector *u,
                     const KrylovControl &control, unsigned restart) const;

private:
  /// Inverts each face's diagonal block of G, the approximate Schur complement of apply_schur().
  /// Returns a bound on the condition of G, up to its largest eigenvalue, that C alone gives.
  double invert_face_blocks(const Buffer<double> &inverse_diagonal);
  /// result = G l,  with  G = B diag(K)^-1 B^T + C.
  void apply_schur(double *result, const double *multipliers) const;
  /// Multiplies by the inverses of G's blocks for each face.
  void apply_block_jacobi(double *result, const double *x) const;
  /// An estimate from above for G, preconditioned by apply_block_jacobi().
  double largest_eigenvalue() const;
  /// Chebyshev's approximation of G^-1 x.
  void solve_schur(Vector &result, const Vector &x) const;
  /// B u, with the Dirichlet data.
  Vector moments_of(const Vector *u) const;
  /// Moves the penalty's share of a residual from the first equation to the second, where it is
  /// small, if that makes the right side smaller. Returns whether it did.
  bool split_residual(const Vector &moments, Vector &right_side) const;
  /// A flux is a jump over C, so the second equation has to hold far more exactly than GMRES leaves
  /// it. This changes x, by little, so that B x is `wanted` but for `allowed` in the norm.
  void enforce_moments(Vector &x, Vector wanted, double allowed) const;

  const Space &space_;
  std::vector<double> factors_;
  FaceTermOperator<double> b_;
  std::unique_ptr<LinearOperator> cycle_;
  /// One over the diagonal of K, ghosts included.
  Buffer<double> inverse_diagonal_;
  /// For each multiplier: C, and the norm of B's rows, which gives the second equation the units of
  /// the first.
  Buffer<double> compliances_, scales_;
  /// The inverses of the faces' blocks, one after another, each by rows.
  Buffer<double> inverse_blocks_;
  std::vector<unsigned> block_sizes_;
  unsigned chebyshev_steps_ = 1;
  double largest_eigenvalue_ = 1;
  /// Scratch for a function of the space.
  mutable Buffer<double> work_;
};

} // namespace saltus
