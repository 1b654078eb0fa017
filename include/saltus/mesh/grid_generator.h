#pragma once

#include <saltus/mesh/coarse_mesh.h>

/// Meshes from the functions of deal.II's GridGenerator.
namespace saltus {

/// The functions that generate_grid() can call.
std::vector<std::string> grid_generator_names();

/// `arguments` are separated by colons. Throws InputError, which shows the arguments that the
/// function takes. Collective.
CoarseMesh generate_grid(const std::string &name, const std::string &arguments, int dimension);

} // namespace saltus
