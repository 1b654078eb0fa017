#include "step_vector.h"

#include <saltus/base/assertions.h>

#include <algorithm>

namespace saltus {
namespace {

/// Scales what follows the u. A power of two changes no digit; this one vanishes in any norm and is
/// still far from underflow.
constexpr double tail_scale = 0x1p-200;

} // namespace

Vector pack(const StepVectors &fields) {
  std::size_t size = 0;
  for (const StepVector &field : fields)
    size += field.u.size() + field.stored.size() + BalanceSums::count;
  Vector result;
  result.reinit(size, true);
  const auto scale_down = [](double value) { return value * tail_scale; };
  double *next = result.begin();
  for (const StepVector &field : fields)
    next = std::copy(field.u.begin(), field.u.end(), next);
  for (const StepVector &field : fields) {
    next = std::transform(field.stored.begin(), field.stored.end(), next, scale_down);
    const auto numbers = field.sums.as_array();
    next = std::transform(numbers.begin(), numbers.end(), next, scale_down);
  }
  return result;
}

Vector field_solution_in(const Vector &packed, const DiscreteSystem &system, std::size_t field) {
  const std::size_t size = system.space().size();
  SALTUS_ASSERT_INDEX(field, system.size());
  SALTUS_ASSERT(packed.size() >= system.size() * size);
  Vector u;
  u.reinit(size, true);
  std::copy_n(packed.begin() + field * size, size, u.begin());
  return u;
}

Fields solution_in(const Vector &packed, const DiscreteSystem &system) {
  Fields u(system.size());
  for (std::size_t field = 0; field < u.size(); ++field)
    field_solution_in(packed, system, field).swap(u[field]);
  return u;
}

StepVectors unpack(const Vector &packed, const DiscreteSystem &system) {
  const auto scale_up = [](double value) { return value * (1 / tail_scale); };
  const std::size_t size = system.space().size();
  const double *next = packed.begin() + system.size() * size;
  StepVectors fields;
  for (Vector &u : solution_in(packed, system)) {
    Vector stored;
    stored.reinit(system[fields.size()].problem().carries_storage() ? size : 0, true);
    const double *sums = next + stored.size();
    SALTUS_ASSERT(sums + BalanceSums::count <= packed.end());
    std::transform(next, sums, stored.begin(), scale_up);
    fields.push_back(
        {std::move(u),
         std::move(stored),
         {scale_up(sums[0]), scale_up(sums[1]), scale_up(sums[2]), scale_up(sums[3])}});
    next = sums + BalanceSums::count;
  }
  SALTUS_ASSERT(next == packed.end());
  return fields;
}

void set_values(const DiscreteSystem &system, const StepVectors &fields) {
  SALTUS_ASSERT_SIZE(fields.size(), system.size());
  States states;
  for (const StepVector &field : fields)
    states.push_back({.u = &field.u});
  system.set_values(states);
}

} // namespace saltus
