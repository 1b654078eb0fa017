#pragma once

#include <saltus/operators/assembly/matrix_builder.h>
#include <saltus/operators/discrete_problem.h>

/// The terms that a form adds itself. They are evaluated face by face, not in batches.
namespace saltus {

/// `flows`, if given, also gets what flows out of each face's first cell. Faces of front cells
/// have no such terms.
void add_face_term_residuals(const DiscreteProblem &problem, const State &state, Vector &residual,
                             std::vector<double> *flows, bool only_boundary);

/// Returns whether the terms depend on the time or the previous solution. Collective.
bool add_face_term_matrices(const DiscreteProblem &problem, const State &state,
                            MatrixBuilder &matrix);

} // namespace saltus
