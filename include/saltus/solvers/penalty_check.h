#pragma once

#include <saltus/operators/checks/coefficient_ranges.h>

namespace saltus {

/// Warns if the penalty is too small to be stable: if a search finds a function for which the
/// diffusion's form is negative. A penalty that the trace inequality covers is not searched.
/// Collective.
void check_penalty(const DiscreteProblem &problem, const State &state,
                   const CoefficientRanges &ranges);

} // namespace saltus
