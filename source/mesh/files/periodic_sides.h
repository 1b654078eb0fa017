#pragma once

#include <saltus/mesh/coarse_mesh.h>

#include <span>
#include <utility>

namespace saltus {

/// Links the boundary faces whose corners are the same once each pair of vertices counts as one.
/// Throws InputError if there are none, or the sides do not match.
void link_periodic_sides(CoarseMesh &mesh,
                         std::span<const std::pair<std::uint32_t, std::uint32_t>> pairs);

} // namespace saltus
