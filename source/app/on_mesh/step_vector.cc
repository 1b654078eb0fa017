#include "step_vector.h"

#include <algorithm>

namespace saltus {
namespace {

constexpr double hidden = 0x1p-200;
constexpr std::size_t sum_count = 4;

} // namespace

Vector pack(const StepVectors &fields) {
  std::size_t size = 0;
  for (const StepVector &field : fields)
    size += field.u.size() + field.stored.size() + sum_count;
  Vector result;
  result.reinit(size, true);
  const auto hide = [](double value) { return value * hidden; };
  double *next = result.begin();
  for (const StepVector &field : fields)
    next = std::copy(field.u.begin(), field.u.end(), next);
  for (const StepVector &field : fields) {
    next = std::transform(field.stored.begin(), field.stored.end(), next, hide);
    const auto numbers = field.sums.as_array();
    next = std::transform(numbers.begin(), numbers.end(), next, hide);
  }
  return result;
}

Fields solution_in(const Vector &packed, const DiscreteSystem &system) {
  const std::size_t size = system.space().size();
  Fields u(system.size());
  for (std::size_t field = 0; field < u.size(); ++field) {
    u[field].reinit(size, true);
    std::copy_n(packed.begin() + field * size, size, u[field].begin());
  }
  return u;
}

StepVectors unpack(const Vector &packed, const DiscreteSystem &system) {
  const auto reveal = [](double value) { return value * (1 / hidden); };
  const std::size_t size = system.space().size();
  const double *next = packed.begin() + system.size() * size;
  StepVectors fields;
  for (Vector &u : solution_in(packed, system)) {
    Vector stored;
    stored.reinit(system[fields.size()].problem().carries_storage() ? size : 0, true);
    const double *sums = next + stored.size();
    std::transform(next, sums, stored.begin(), reveal);
    fields.push_back({std::move(u),
                      std::move(stored),
                      {reveal(sums[0]), reveal(sums[1]), reveal(sums[2]), reveal(sums[3])}});
    next = sums + sum_count;
  }
  return fields;
}

void set_values(const DiscreteSystem &system, const StepVectors &fields) {
  States states;
  for (const StepVector &field : fields)
    states.push_back({.u = &field.u});
  system.set_values(states);
}

} // namespace saltus
