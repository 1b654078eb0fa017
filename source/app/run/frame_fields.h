#pragma once

#include <saltus/output/vtu.h>

#include <vector>

/// What the frames of a run show.
namespace saltus {

/// Adds one field's values, its flux, and its error and obstacle if it has those. `form` must
/// outlive the result.
void add_point_fields(const WeakForm &form, std::vector<PointField> &fields);

/// Each cell's degree, level, material and rank, and its indicator if any rank has some.
/// Collective.
std::vector<CellField> cell_fields(const Space &space, const std::vector<double> &indicators);

} // namespace saltus
