#pragma once

#include <saltus/mesh/coarse_mesh.h>

#include <filesystem>
#include <string_view>

namespace saltus {

/// Reads a Gmsh file of format 2.2 or 4.1, ASCII or binary. Every rank reads it all. Throws
/// InputError with the file and the cause.
CoarseMesh read_gmsh(const std::filesystem::path &file, int dimension);

/// The same from a file's bytes. Its messages begin with `name`.
CoarseMesh parse_gmsh(std::string_view bytes, int dimension, const std::string &name);

} // namespace saltus
