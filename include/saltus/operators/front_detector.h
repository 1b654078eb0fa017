#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// Looks for a face at which the solution makes the diffusion much larger than just inside a cell.
/// At such a front no penalty keeps a symmetry term stable. With a given Penalty it finds none.
class FrontDetector {
public:
  explicit FrontDetector(const DiscreteProblem &problem);

  /// Collective.
  bool finds_front(const State &state) const;

private:
  const DiscreteProblem &problem_;
  bool applies_ = false;
  FormulaTable<WeakForm::FaceKind> formulas_;
};

} // namespace saltus
