#pragma once

#include <saltus/space/space.h>

namespace saltus {

/// What deal.II 9.4 cannot hold of a mesh, such as "hanging faces between triangles"; empty if it
/// can hold all. The same on all ranks.
std::string view_limitation(const Mesh &mesh, bool degree_varies);

inline std::string view_limitation(const Space &space) {
  return view_limitation(space.mesh(), space.min_degree() != space.max_degree());
}

} // namespace saltus
