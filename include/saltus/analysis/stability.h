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
  struct WopSpectrum {
    double condition;
    double skew_radius;
  };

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
  /// Of the symmetric and skew parts, preconditioned by Brenner and Owens' B.
  WopSpectrum wop_spectrum() const;

private:
  using Factors = std::vector<const LinearOperator *>;

  /// The largest eigenvalue of a product of operators, the first applied first.
  Extreme largest(const Factors &factors, const SparseMatrix &product) const;
  Extreme least_singular_value(const SparseMatrix &matrix, const SparseMatrix &norm) const;
  SparseMatrix diffusion_matrix(Method method) const;
  SparseMatrix symmetric_part(double sigma) const;

  const DiscreteProblem &problem_;
  State state_;
  /// The dimension of the functions that count.
  std::uint64_t freedom_ = 0;
  /// Where constants are in the kernel: this multiple of the mass matrix makes matrices regular.
  double shift_ = 0;
  Vector basis_integrals_;
};

} // namespace saltus
