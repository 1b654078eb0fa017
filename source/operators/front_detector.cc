#include <saltus/base/parallel.h>
#include <saltus/operators/evaluator.h>
#include <saltus/operators/front_detector.h>

namespace saltus {

FrontDetector::FrontDetector(const DiscreteProblem &problem)
    : problem_(problem), formulas_([&problem](const WeakForm::FaceKind &kind) {
        return std::vector{problem.weak_form().face(kind).steepness};
      }) {
  if (!problem.needs_penalty() || problem.method().penalty)
    return;
  for (const Material &material : problem.problem().materials)
    applies_ =
        applies_ ||
        mean_diagonal(material.diffusion, problem.space().dimension()).depends_on(Variable::u);
}

bool FrontDetector::finds_front(const State &state) const {
  if (!applies_)
    return false;
  Evaluator values(problem_, state);
  const auto is_steep = [&](const FaceBatch &batch) {
    if (!problem_.has_jump(batch))
      return false;
    values.run(formulas_[DiscreteProblem::kind(batch)], batch, problem_.rule(batch));
    const Pack<> symmetry = face_factor(problem_, batch, &FaceFactors::symmetry);
    return !is_zero(max(Pack<>(0.0), min(values.greatest(0), symmetry)));
  };
  const std::vector<FaceBatch> &batches = problem_.space().face_batches();
  return parallel::any(std::any_of(batches.begin(), batches.end(), is_steep));
}

} // namespace saltus
