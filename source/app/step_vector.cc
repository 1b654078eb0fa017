#include "step_vector.h"

#include <algorithm>

namespace saltus {
namespace {

constexpr double hidden = 0x1p-200;
constexpr std::size_t sum_count = 4;

} // namespace

Vector StepVector::packed() const {
  Vector result;
  result.reinit(u.size() + stored.size() + sum_count, true);
  const auto hide = [](double value) { return value * hidden; };
  double *next = std::copy(u.begin(), u.end(), result.begin());
  next = std::transform(stored.begin(), stored.end(), next, hide);
  const auto numbers = sums.as_array();
  std::transform(numbers.begin(), numbers.end(), next, hide);
  return result;
}

Vector StepVector::solution_in(const Vector &packed, std::size_t size) {
  Vector u;
  u.reinit(size, true);
  std::copy_n(packed.begin(), size, u.begin());
  return u;
}

StepVector StepVector::unpack(const Vector &packed, std::size_t size) {
  const auto reveal = [](double value) { return value * (1 / hidden); };
  const double *sums = packed.end() - sum_count;
  StepVector parts{solution_in(packed, size),
                   {},
                   {reveal(sums[0]), reveal(sums[1]), reveal(sums[2]), reveal(sums[3])}};
  parts.stored.reinit(packed.size() - size - sum_count, true);
  std::transform(packed.begin() + size, sums, parts.stored.begin(), reveal);
  return parts;
}

} // namespace saltus
