#pragma once

#include <saltus/operators/face_terms/face_term_set.h>
#include <saltus/operators/kernels/matrix_free.h>

namespace saltus {

/// The derivative of the residual by the problem's unknowns(), matrix-free or assembled. With front
/// cells, it acts on the functions that are constant in them.
class Jacobian : public LinearOperator {
public:
  struct Options {
    /// Whether to make a matrix: by deal.II, unless there is an assembly_objection(). A form with
    /// workers is assembled in any case.
    bool assembled = false;
    Purpose purpose = Purpose::jacobian;
    /// This multiple of the mass matrix is added.
    double shift = 0;
    /// If assembled: the basis in which the matrix is given.
    BasisChange basis = nullptr;
    /// If matrix-free: leaves out the derivative by u of a large penalty among a form's own terms.
    /// That is as small as the jump near a solution, and far from one it is huge and misleads.
    bool lags_large_penalty = false;
    /// If matrix-free: computes in single precision, which is twice as fast.
    bool single_precision = false;
    /// For a coupling of a continuous form: the problem's unknowns, but with none fixed.
    const Unknowns *unknowns = nullptr;
    /// For an assembled coupling: the stabilization of the other field.
    const Stabilization *column_stabilization = nullptr;
  };

  /// Collective.
  Jacobian(const DiscreteProblem &problem, const State &state, const Options &options);

  void vmult(Vector &result, const Vector &x) const override;
  /// If matrix-free: vmult() without the squares among the form's own face terms.
  void vmult_without_squares(Vector &result, const Vector &x) const;
  /// Null unless it is matrix-free, and the form has face terms of its own.
  const std::shared_ptr<const FaceTermSet> &face_terms() const { return term_set_; }
  /// Null if matrix-free.
  const SparseMatrix *matrix() const { return matrix_ ? &*matrix_ : nullptr; }
  /// The rows and columns of the given unknowns, assembled. Collective.
  SparseMatrix restricted_to(const std::vector<std::uint32_t> &indices) const;
  /// If matrix-free, see MatrixFree::diagonal(); a form's own face terms are then left out.
  Buffer<double> diagonal() const;

  /// Whether it is the same for all solutions and times, given the State::rate.
  bool is_constant() const { return constant_; }

private:
  template <typename Number>
  struct ClassicalTerms {
    ClassicalTerms(const DiscreteProblem &problem, const State &state, const Options &options)
        : linearization(problem, state, options.purpose, options.shift),
          product(linearization,
                  options.unknowns != nullptr ? *options.unknowns : problem.unknowns(),
                  options.purpose < Purpose::coupling) {}

    Linearization<Number> linearization;
    MatrixFree<Number> product;
  };

  const DiscreteProblem &problem_;
  /// Just one of `exact_`, `rounded_` (in single precision) and `matrix_` is set.
  std::optional<ClassicalTerms<double>> exact_;
  std::optional<ClassicalTerms<float>> rounded_;
  mutable Buffer<float> rounded_input_;
  std::shared_ptr<const FaceTermSet> term_set_;
  std::optional<FaceTermOperator<double>> terms_;
  std::optional<SparseMatrix> matrix_;
  bool constant_;
  /// Null if there are no front cells.
  const Stabilization *fronts_;
};

/// The assembled Jacobian.
SparseMatrix assemble(const DiscreteProblem &problem, const State &state,
                      Jacobian::Options options = {});

/// The penalty terms alone of the problem's form, as `method` weighs them, plus `options.shift`
/// times the mass matrix: Brenner and Owens' B.
SparseMatrix assemble_penalties(const DiscreteProblem &problem, Method method, const State &state,
                                Jacobian::Options options);

} // namespace saltus
