#pragma once

#include <saltus/operators/discrete_problem.h>
#include <saltus/operators/sparse_matrix.h>

namespace saltus {

/// With a tiny epsilon, a cell that touches the obstacle at only some of its points has constraints
/// that no point smoother sees. This adds exact solves on the band of such cells, before and after
/// `multigrid`. Collective.
std::unique_ptr<LinearOperator> with_contact_band(std::unique_ptr<LinearOperator> multigrid,
                                                  const DiscreteProblem &problem,
                                                  const State &state);

} // namespace saltus
