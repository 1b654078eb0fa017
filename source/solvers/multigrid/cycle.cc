#include "cycle.h"

#include <saltus/base/assertions.h>
#include <saltus/base/subnormals.h>

#include <algorithm>

namespace saltus {

template <typename Number>
void Cycle<Number>::add_level(MultigridLevel<Number> level) {
  SALTUS_ASSERT(level.matrix && level.smoother);
  SALTUS_ASSERT(levels_.empty() || levels_.back().transfer);
  SALTUS_ASSERT(levels_.empty() || levels_.back().transfer->coarse_size() == level.matrix->size());
  levels_.push_back(std::move(level));
}

template <typename Number>
void Cycle<Number>::vmult(Vector &result, const Vector &x) const {
  // Made only now, so that they take the place of what the set-up has freed.
  for (std::size_t l = vectors_.size(); l <= levels_.size(); ++l) {
    const std::size_t size = l == 0                    ? x.size()
                             : levels_[l - 1].transfer ? levels_[l - 1].transfer->coarse_size()
                                                       : 0;
    vectors_.push_back(
        {Buffer<Number>(size), Buffer<Number>(size), Buffer<Number>(size, Number{0})});
  }
  SALTUS_ASSERT_SIZE(x.size(), vectors_[0].right_side.size());
  SALTUS_ASSERT_SIZE(result.size(), x.size());
  [[maybe_unused]] const FlushSubnormals flush;
  std::copy(x.begin(), x.end(), vectors_[0].right_side.begin());
  visit(0, true);
  std::copy(vectors_[0].solution.begin(), vectors_[0].solution.end(), result.begin());
}

template <typename Number>
void Cycle<Number>::visit(std::size_t index, bool from_zero) const {
  auto &[solution, right_side, scratch] = vectors_[index];
  SALTUS_ASSERT(index < levels_.size() || coarse_solver_);
  if (index == levels_.size())
    return coarse_solver_->apply(solution.data(), right_side.data());
  const MultigridLevel<Number> &level = levels_[index];
  level.smoother->smooth(solution, right_side, scratch, from_zero);
  if (!level.transfer)
    return;
  level.matrix->residual(solution.data(), right_side.data(), scratch.data());
  level.transfer->restrict_to(vectors_[index + 1].right_side.data(), scratch.data());
  // The coarse solver starts from zero, so a second visit would only repeat the first.
  const int visits = index + 1 < levels_.size() ? level.visits : 1;
  for (int count = 0; count < visits; ++count)
    visit(index + 1, count == 0);
  level.transfer->prolong_add(solution.data(), vectors_[index + 1].solution.data(), scratch.data());
  level.smoother->smooth(solution, right_side, scratch, false);
}

template class Cycle<float>;
template class Cycle<double>;

} // namespace saltus
