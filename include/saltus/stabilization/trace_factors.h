#pragma once

#include <saltus/operators/kernels/evaluator.h>

namespace saltus {

/// The automatic penalty rests on a trace inequality, which fails where A is larger on a face than
/// inside the cell. With s the share of the penalty that a constant A needs, the factor
///
///     rho = max(1,  s  max over the face of (A n).C (A n) / n.A n),    C >= 1/A in the whole cell,
///
/// restores it. For a scalar this is  max(1, s A_face / min A).
class TraceFactors {
public:
  using Factors = std::vector<std::array<double, 2>>;

  explicit TraceFactors(const DiscreteProblem &problem);

  /// Whether the factors may differ from 1.
  bool applies() const { return applies_; }
  /// Whether the factors change with u or another field.
  bool follows_solution() const {
    return (variables_ & variables_named("u grad", 3)).any() || has_fields(variables_);
  }
  bool follows_time() const { return variables_[static_cast<unsigned>(Variable::t)]; }

  /// The factors for each face and side, as Stabilization::trace_factors holds them. Collective.
  Factors compute(const State &state) const;

private:
  /// The upper triangle of C, by rows.
  using InverseBound = std::array<double, 6>;

  bool is_nearly_uniform(const State &state) const;
  /// C for each owned and ghost cell. Collective.
  std::vector<InverseBound> inverse_bounds(Evaluator &values) const;

  const DiscreteProblem &problem_;
  bool applies_ = false;
  /// Those that the diffusion depends on.
  Variables variables_;
  /// Bounds each material's diffusion if that is a scalar. For a tensor it gives -1, which is never
  /// nearly uniform.
  Enclosure scalars_;
  /// The upper triangle of the symmetric part of the tangent diffusion.
  FormulaTable<int> diffusions_;
  /// A n on each side of a face.
  FormulaTable<WeakForm::FaceKind> conormals_;
};

} // namespace saltus
