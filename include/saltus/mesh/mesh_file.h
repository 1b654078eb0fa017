#pragma once

#include <saltus/mesh/coarse_mesh.h>

#include <filesystem>

namespace saltus {

/// Reads a file of a format that deal.II's GridIn knows, by its extension, or else a Gmsh file.
/// `periodic` is as for parse_gmsh(). Throws InputError with the file and the cause. Collective.
CoarseMesh read_mesh_file(const std::filesystem::path &file, int dimension, bool periodic = false);

} // namespace saltus
