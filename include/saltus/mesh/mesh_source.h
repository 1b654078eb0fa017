#pragma once

#include <saltus/mesh/coarse_mesh.h>

namespace saltus {

/// What the core sees of a mesh plugin. Plugins derive from MeshPlugin.
class MeshSource {
public:
  static constexpr const char *kind = "mesh";

  virtual ~MeshSource() = default;
  /// Throws InputError if the mesh is not supported.
  virtual CoarseMesh make() const = 0;
};

} // namespace saltus
