#pragma once

#include <saltus/base/vector.h>
#include <saltus/space/space.h>

#include <vector>

namespace saltus {

/// For each owned cell of degree p, the ratio  |u - P_(p-1) u| / |u - P_(p-2) u|,  where P_k is the
/// L2 projection onto degree k on the reference cell. It is small where u is smooth, and zero for
/// degree 1.
std::vector<double> spectral_decay(const Space &space, const Vector &u);

} // namespace saltus
