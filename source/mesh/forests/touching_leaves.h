#pragma once

#include <saltus/mesh/forest.h>

namespace saltus {

/// Forest::ghosts() for any shapes but hexahedra, with no rank holding more than its share. It may
/// give a few leaves that do not touch. Collective.
Forest::Ghosts touching_leaves(const CoarseMesh &coarse, std::span<const Leaf> owned);

} // namespace saltus
