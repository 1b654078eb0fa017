#include <saltus/mesh/mesh_plugin.h>

#include "../coarse_boundary.h"
#include "../dealii_shape.h"
#include "manifold_map.h"

#include <saltus/base/text.h>

namespace saltus {
namespace {

/// The index of the region with a deal.II id, which is added if it is new.
std::uint16_t region_index(std::vector<Region> &regions, unsigned id,
                           const std::map<unsigned, std::string> &names) {
  const int number = static_cast<int>(id);
  const auto known = std::find_if(regions.begin(), regions.end(), [&](const Region &region) {
    return region.labels.front().number == number;
  });
  if (known != regions.end())
    return known - regions.begin();
  if (regions.size() == std::numeric_limits<std::uint16_t>::max())
    throw InputError("the mesh has more than 65,535 ids. Merge some.");
  regions.push_back(named_region(names.contains(id) ? names.at(id) : "", number));
  return regions.size() - 1;
}

/// Our number for one of a deal.II cell's faces.
template <typename Cell>
int our_face(const Cell &cell, Shape shape, unsigned face) {
  if (!is_simplex(shape))
    return static_cast<int>(face);
  // A face has the number of the corner opposite: the sum of all corners' numbers, less its own.
  int opposite = dimension_of(shape) * (dimension_of(shape) + 1) / 2;
  for (int i = 0; i < dimension_of(shape); ++i)
    opposite -= cell->reference_cell().face_to_cell_vertices(face, i, 1);
  return opposite;
}

template <int dim>
void check_cells(const dealii::Triangulation<dim> &triangulation) {
  if (triangulation.n_levels() == 0 || triangulation.n_active_cells() == 0)
    throw InputError(concat("the mesh has no cells in ", dim, "D. Check Dimension."));
  if (dim > 1 && triangulation.has_hanging_nodes())
    throw InputError("the mesh has hanging nodes, which a coarse mesh may not have. Refine by "
                     "Refine where instead.");
  if (!triangulation.get_periodic_face_map().empty())
    throw InputError("the mesh has periodic faces, which are supported only on a box.");
  if (dim == 3 && triangulation.is_mixed_mesh())
    throw InputError("the mesh mixes kinds of cells, which is not supported in 3D.");
  for (const auto &cell : triangulation.active_cell_iterators())
    if (const double measure = cell->measure();
        !std::isfinite(measure) ||
        !(cell->reference_cell().is_hyper_cube() ? measure > 0 : measure != 0))
      throw InputError(concat("the cell at ", format_point(from_dealii(cell->vertex(0)), dim),
                              " is flat or inside out. Check the sizes and their order."));
}

} // namespace

template <int dim>
CoarseMesh MeshPlugin<dim>::make() const {
  const auto triangulation = std::make_shared<dealii::Triangulation<dim>>();
  fill(*triangulation);
  check_cells(*triangulation);

  CoarseMesh mesh;
  mesh.dimension = dim;
  mesh.materials.clear();
  const Names of_boundaries = boundary_names();
  const Names of_materials = material_names();
  std::vector<std::uint32_t> vertex_numbers(triangulation->n_vertices(), CoarseMesh::none);
  std::map<std::uint32_t, ManifoldMap<dim>> maps;
  for (const auto &theirs : triangulation->active_cell_iterators()) {
    const std::optional<Shape> shape = shape_of(theirs, dim);
    if (!shape)
      throw InputError("the mesh has wedges or pyramids, which are not supported.");
    CoarseMesh::Cell cell{.shape = *shape};
    cell.material = region_index(mesh.materials, theirs->material_id(), of_materials);
    for (const unsigned corner : theirs->vertex_indices()) {
      std::uint32_t &number = vertex_numbers[theirs->vertex_index(corner)];
      if (number == CoarseMesh::none) {
        number = mesh.vertices.size();
        mesh.vertices.push_back(from_dealii(theirs->vertex(corner)));
      }
      cell.corners[corner] = number;
    }
    for (const unsigned face : theirs->face_indices())
      if (theirs->at_boundary(face))
        cell.links[our_face(theirs, cell.shape, face)].boundary =
            region_index(mesh.boundaries, theirs->face(face)->boundary_id(), of_boundaries);
    if (ManifoldMap<dim> map(theirs, cell.shape); map.is_curved()) {
      cell.curved = true;
      maps.emplace(mesh.cells.size(), std::move(map));
    }
    mesh.cells.push_back(cell);
  }
  link_cells(mesh);
  if (maps.empty())
    return mesh;
  mesh.geometry_degree.reset();
  // The triangulation owns the manifolds.
  mesh.curved_map = [triangulation, maps = std::move(maps)](const CoarseMesh &, std::uint32_t cell,
                                                            const Point &reference) {
    return maps.at(cell)(reference);
  };
  return mesh;
}

template class MeshPlugin<1>;
template class MeshPlugin<2>;
template class MeshPlugin<3>;

} // namespace saltus
