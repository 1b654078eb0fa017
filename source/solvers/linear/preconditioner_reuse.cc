#include <saltus/solvers/preconditioner_reuse.h>

#include <algorithm>
#include <cmath>

namespace saltus {

bool PreconditionerReuse::is_other_step(double rate) const {
  // The factor by which the mass term may differ from the preconditioner's.
  constexpr double tolerable_ratio = 2;
  return rate > tolerable_ratio * rate_ || tolerable_ratio * rate < rate_;
}

unsigned PreconditionerReuse::iteration_limit(double tolerance) const {
  // Generous, since giving up wastes all iterations so far.
  constexpr double spare_iterations = 10, greatest_slowdown = 3;
  return static_cast<unsigned>(spare_iterations -
                               greatest_slowdown * iterations_per_digit_ * std::log10(tolerance));
}

bool PreconditionerReuse::record(const KrylovResult &result, double allowance) {
  constexpr double tolerable_slowdown = 1.3;
  constexpr double rounding = 1e-16;
  const double digits = std::max(-std::log10(std::max(result.reduction, rounding)), 1.0);
  if (fresh_)
    iterations_per_digit_ = result.iterations / digits;
  return result.iterations > tolerable_slowdown * iterations_per_digit_ * digits + allowance;
}

} // namespace saltus
