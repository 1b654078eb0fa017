#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// The residual of the discrete problem, tested with the basis of the space. Returns whether no
/// coefficient had the wrong sign on this rank. Collective.
bool compute_residual(const DiscreteProblem &problem, const State &state, Vector &residual);

/// The part of the residual that tells what flows through the boundary: `flows` gets the flow out
/// of the first cell of each face. With `only_boundary`, `flows` is right only for boundary faces,
/// and the residual only for the fixed nodes of a continuous form. Collective.
void compute_face_flows(const DiscreteProblem &problem, const State &state, bool only_boundary,
                        Vector &residual, std::vector<double> &flows);

} // namespace saltus
