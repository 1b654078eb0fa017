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

  /// Whether the factors may differ from 1, and whether they change with the solution.
  bool applies() const { return applies_; }
  bool follows_solution() const {
    return (variables_ & variables_named("u grad", 3)).any() || has_fields(variables_);
  }
  bool follows_time() const { return variables_[static_cast<unsigned>(Variable::t)]; }

  /// As Stabilization::trace_factors. Collective.
  Factors compute(const State &state) const;

private:
  /// The upper triangle of C, by rows.
  using Compliance = std::array<double, 6>;

  bool is_nearly_uniform(const State &state) const;
  std::vector<Compliance> compliances(Evaluator &values) const;

  const DiscreteProblem &problem_;
  bool applies_ = false;
  Variables variables_;
  /// For each material, a scalar diffusion; for a tensor, something that bounds nothing.
  Enclosure scalars_;
  FormulaTable<int> diffusions_;
  FormulaTable<WeakForm::FaceKind> conormals_;
};

} // namespace saltus
