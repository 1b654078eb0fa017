#pragma once

#include <saltus/base/log.h>
#include <saltus/operators/discrete_system.h>

#include <vector>

/// What steady runs and runs in time share when they change the mesh.
namespace saltus {

/// The addresses of some functions, as transfer() and to_leaf_data() take them.
inline std::vector<const Vector *> addresses_of(const Fields &functions) {
  std::vector<const Vector *> addresses;
  for (const Vector &function : functions)
    addresses.push_back(&function);
  return addresses;
}

/// Says that the mesh cannot be refined further.
inline void warn_of_depth_limit(int dimension) {
  log::warning("Refinement has reached the depth limit of the mesh: ", max_level(dimension),
               " levels below a coarse cell. The cells there stay as they are.");
}

} // namespace saltus
