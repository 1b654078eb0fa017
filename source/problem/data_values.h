#pragma once

#include <saltus/mesh/coarse_mesh.h>
#include <saltus/problem/problem.h>

namespace saltus {

/// Sets the problem's `initial_values` and `boundary_values`, from samples that are the same on
/// every rank and for every refinement.
void sample_data_values(Problem &problem, const CoarseMesh &mesh, const Interval &times);

} // namespace saltus
