#pragma once

#include "gmsh_tables.h"

#include <filesystem>
#include <optional>

/// Files that deal.II's GridIn reads. They become GmshTables, and so get the checks and the order
/// of cells that a Gmsh file gets.
namespace saltus {

enum class GridFormat { abaqus, ucd, unv, vtk, vtu, xda, dbmesh, tecplot, comsol, assimp, exodus };

/// The format's name, for messages.
const char *name_of(GridFormat format);
/// A file's format by its extension. None if GridIn has no such format, or if the content is
/// Gmsh's.
std::optional<GridFormat> grid_format(const std::filesystem::path &file, std::string_view bytes);

/// Returns the cells and boundary faces, packed for unpack_grid(). On a bad file it may throw,
/// crash or loop.
std::string read_with_grid_in(const std::filesystem::path &file, const std::string &bytes,
                              GridFormat format, int dimension);
/// The tables of what read_with_grid_in() has returned. Each id becomes a physical group.
GmshTables unpack_grid(const std::string &packed);

} // namespace saltus
