#pragma once

#include <saltus/expression/interval.h>
#include <saltus/time/stepped_system.h>

#include <vector>

namespace saltus {

/// The range of a field's solution in a vector; all numbers if an entry is not finite. Collective.
Interval field_range(const SteppedSystem &system, const Vector &x, std::size_t field);

/// The range of each field's solution, joined with what is `known` of it. Collective.
std::vector<Interval> field_ranges(const SteppedSystem &system, const Vector &x,
                                   std::vector<Interval> known = {});

} // namespace saltus
