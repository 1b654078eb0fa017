#pragma once

#include <saltus/mesh/mesh.h>

#include <span>
#include <vector>

namespace saltus {

/// This rank's leaves of a conforming mesh of bisected tetrahedra. Each owned cell is bisected down
/// to its level in `targets`, and others as far as conformity needs. A cell is merged up towards
/// its target only if all cells around its newest vertex merge too. Collective.
std::vector<Leaf> adapt_by_bisection(const Mesh &mesh, std::vector<std::uint8_t> targets);

} // namespace saltus
