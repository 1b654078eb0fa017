#pragma once

#include <saltus/expression/expression.h>
#include <saltus/mesh/coarse_mesh.h>

#include <string>
#include <vector>

/// Changes to the materials, boundaries and interfaces of a coarse mesh.
namespace saltus {

// Each makes a new region of the cells or faces whose centre meets a condition in x, y and z, and
// returns their number.
std::size_t mark_cells(CoarseMesh &mesh, const Expression &condition, const std::string &name);
std::size_t mark_boundary_faces(CoarseMesh &mesh, const Expression &condition,
                                const std::string &name);
std::size_t mark_interior_faces(CoarseMesh &mesh, const Expression &condition,
                                const std::string &name);

/// Keeps the marked interfaces, renumbered, and makes the faces of the others ordinary interior
/// faces.
void keep_interfaces(CoarseMesh &mesh, const std::vector<bool> &marked);

/// Disconnects the cells of the marked materials from all others. Their faces become inert
/// boundaries, and the faces across from those become the surface of the material.
void cut_out_materials(CoarseMesh &mesh, const std::vector<bool> &marked);

/// As cut_out_materials(), but the cells stay joined, so that continuous functions keep their
/// numbering. Each marked material gets a boundary with Region::covers_material.
void cover_materials(CoarseMesh &mesh, const std::vector<bool> &marked);

/// Makes the boundary faces at x = 0 inert.
void mark_axis(CoarseMesh &mesh);

/// For each boundary, whether it has a face.
std::vector<bool> boundaries_in_use(const CoarseMesh &mesh);

} // namespace saltus
