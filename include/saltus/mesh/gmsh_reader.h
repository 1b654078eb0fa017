#pragma once

#include <saltus/mesh/coarse_mesh.h>

#include <string_view>

namespace saltus {

/// Reads the bytes of a Gmsh file of format 2.2, 4.0 or 4.1, ASCII or binary. With `periodic`, its
/// $Periodic section is applied. Throws InputError with `name` and the cause.
CoarseMesh parse_gmsh(std::string_view bytes, int dimension, const std::string &name,
                      bool periodic = false);

} // namespace saltus
