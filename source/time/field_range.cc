#include "field_range.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>

#include <cmath>
#include <limits>
#include <span>

namespace saltus {

Interval field_range(const SteppedSystem &system, const Vector &x, std::size_t field) {
  SALTUS_ASSERT((field + 1) * system.solution_size(x) <= x.size());
  Interval values;
  double not_finite = 0;
  for (const double value :
       std::span(x.data() + field * system.solution_size(x), system.solution_size(x))) {
    values.include(value);
    not_finite += 0 * value;
  }
  if (std::isnan(not_finite))
    values = {-std::numeric_limits<double>::infinity(), std::numeric_limits<double>::infinity()};
  return {parallel::min(values.low), parallel::max(values.high)};
}

std::vector<Interval> field_ranges(const SteppedSystem &system, const Vector &x,
                                   std::vector<Interval> known) {
  known.resize(system.field_count());
  for (std::size_t field = 0; field < known.size(); ++field)
    known[field].include(field_range(system, x, field));
  return known;
}

} // namespace saltus
