#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// `state.u` as it is shown and measured. A front cell gets the slope that the values on its faces
/// suggest (Green-Gauss), as far as that keeps it within them and its neighbours' (Barth and
/// Jespersen 1989). Its mean stays. The solver never sees the result. Collective.
Vector with_front_slopes(const DiscreteProblem &problem, const State &state);

} // namespace saltus
