#pragma once

#include <saltus/operators/assembly/sparse_matrix.h>

/// Trilinos' solvers and preconditioners, as approximate inverses of a matrix. Collective.
namespace saltus {

/// Whether Saltus was built with MUMPS. If not, all factors are KLU's, on one rank.
bool has_mumps();

/// A sparse LU factorization by MUMPS, or by KLU where the matrix is small. Throws SolverFailure if
/// it meets a zero pivot.
class DirectSolver : public LinearOperator {
public:
  explicit DirectSolver(const SparseMatrix &matrix);
  ~DirectSolver() override;

  void vmult(Vector &result, const Vector &x) const override;
  /// Whether the matrix is singular but for rounding.
  bool is_singular() const;

private:
  struct Factors;
  SparseMatrix matrix_;
  std::unique_ptr<Factors> factors_;
};

/// What is known of a matrix, by which algebraic multigrid chooses its aggregates and smoother.
enum class AmgKind {
  general,
  symmetric,
  /// Symmetric, with a mass term that keeps the condition small.
  with_mass,
  /// Symmetric, with strong couplings along lines, which aggregates must follow across ranks.
  stretched
};

/// One cycle of ML's smoothed aggregation.
std::unique_ptr<LinearOperator> make_amg(const SparseMatrix &matrix, AmgKind kind);
inline std::unique_ptr<LinearOperator> make_amg(const SparseMatrix &matrix, bool symmetric) {
  return make_amg(matrix, symmetric ? AmgKind::symmetric : AmgKind::general);
}

/// One cycle of smoothed aggregation for interleaved() fields, whose values at a node are relaxed
/// together.
std::unique_ptr<LinearOperator> make_block_amg(const SparseMatrix &matrix, int fields);

/// Ifpack's incomplete LU factorization of each rank's rows, with no fill.
std::unique_ptr<LinearOperator> make_ilu(const SparseMatrix &matrix);

} // namespace saltus
