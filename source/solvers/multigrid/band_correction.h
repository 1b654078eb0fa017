#pragma once

#include <saltus/operators/jacobian.h>
#include <saltus/solvers/krylov.h>

#include <memory>

/// Exact solves on a thin band of cells, before and after multigrid, for constraints that no point
/// smoother sees. All is collective.
namespace saltus {

/// Adds exact solves on the cells that touch the obstacle at only some of their points, for a tiny
/// epsilon.
std::unique_ptr<LinearOperator> with_contact_band(std::unique_ptr<LinearOperator> multigrid,
                                                  const DiscreteProblem &problem,
                                                  const State &state);

/// Adds exact solves on the front cells, whose constants multigrid does not know. `product` applies
/// the matrix, which on those cells is the Jacobian.
std::unique_ptr<LinearOperator> with_front_band(std::unique_ptr<LinearOperator> multigrid,
                                                const DiscreteProblem &problem, const State &state,
                                                const Jacobian &jacobian,
                                                const OperatorFunction &product);

} // namespace saltus
