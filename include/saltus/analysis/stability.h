#pragma once

#include <saltus/operators/assembly/sparse_matrix.h>
#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// Stability quantities of any form, from the matrices of the problem's steady terms, linearized at
/// a state. Where no boundary fixes the level of u, they hold for functions of mean zero. All is
/// collective.
class StabilityAnalysis {
public:
  /// A number with the function of the space that attains it.
  struct Extreme {
    double value;
    Vector mode;
  };
  /// With S and N the symmetric and skew parts of the diffusion, and B the preconditioner of the
  /// weakly over-penalized method: the condition of B^-1 S, and the spectral radius of B^-1 N.
  struct WopSpectrum {
    double condition;
    double skew_radius;
  };

  /// Throws InputError if there are fewer than two free unknowns. `problem`, and what `state`
  /// points to, must outlive this.
  StabilityAnalysis(const DiscreteProblem &problem, const State &state);

  /// The least singular value of the form in Larson and Niklasson's norm.
  Extreme inf_sup() const;
  /// The ratio of the extreme singular values of the form in the L2 norm.
  double condition() const;
  /// The least constant sigma that makes the diffusion's symmetric part positive definite; none if
  /// the form does not use sigma.
  std::optional<Extreme> minimal_penalty() const;
  /// The least and the greatest sigma in use, with the factor; for the automatic one, its
  /// equivalent.
  std::pair<double, double> penalty_in_use() const;
  /// B is that of Brenner and Owens: the mass matrix and the penalty terms.
  WopSpectrum wop_spectrum() const;

private:
  using Factors = std::vector<const LinearOperator *>;

  /// The largest eigenvalue of a product of operators, the first applied first, which is
  /// self-adjoint in `inner_product`.
  Extreme largest_eigenvalue(const Factors &factors, const SparseMatrix &inner_product) const;
  /// The root of the least eigenvalue of  N^-1 M^T N^-1 M,  for the matrix M and the Gram matrix N
  /// of a norm.
  Extreme least_singular_value(const SparseMatrix &matrix, const SparseMatrix &norm) const;
  /// The matrix of the diffusion alone, by another method.
  SparseMatrix diffusion_matrix(Method method) const;
  /// The symmetric part of the diffusion matrix with the constant penalty sigma.
  SparseMatrix symmetric_diffusion(double sigma) const;

  const DiscreteProblem &problem_;
  State state_;
  /// The dimension of the space, without fixed unknowns and, if its level floats, the constants.
  std::uint64_t free_unknowns_ = 0;
  /// Where constants are in the kernel: this multiple of the mass matrix makes matrices regular.
  double shift_ = 0;
  /// To take the mean out of a function; empty unless the level floats.
  Vector basis_integrals_;
};

} // namespace saltus
