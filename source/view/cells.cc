#include "cells.h"

#include <saltus/base/parallel.h>
#include <saltus/mesh/dealii_point.h>

#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_description.h>

namespace saltus {
namespace {

/// For each coarse cell, the number of the Reorientation that makes quadrilaterals agree on their
/// edges. All ranks must choose alike, so this looks at the whole mesh; the answer is kept while
/// that lives.
const std::vector<std::uint8_t> &
tree_reorientations(const std::shared_ptr<const CoarseMesh> &coarse) {
  static std::weak_ptr<const CoarseMesh> known;
  static std::vector<std::uint8_t> reorientations;
  if (known.lock() == coarse)
    return reorientations;
  known = coarse;
  reorientations.assign(coarse->cells.size(), 0);
  if (coarse->dimension != 2 || coarse->box_cells[0] > 0)
    return reorientations;
  std::vector<dealii::CellData<2>> cells(reorientations.size());
  for (std::size_t c = 0; c < cells.size(); ++c)
    std::copy_n(coarse->cells[c].corners.begin(), 4, cells[c].vertices.begin());
  dealii::GridTools::consistently_order_cells(cells);
  // Reorientation k starts at corner k.
  for (std::size_t c = 0; c < cells.size(); ++c)
    while (coarse->cells[c].corners[reorientations[c]] != cells[c].vertices[0])
      ++reorientations[c];
  return reorientations;
}

/// Whether the map of a simplex has a negative determinant.
template <int dim>
bool is_left_handed(const Mapping &mapping, std::uint32_t cell, Shape shape) {
  const AffineMap tangent = mapping.tangent(cell, reference_centre(shape));
  dealii::Tensor<2, dim> axes;
  for (int a = 0; a < dim; ++a)
    axes[a] = to_dealii<dim>(tangent.axes[a]);
  return determinant(axes) < 0;
}

/// Names a vertex of a simplex exactly, by its weights on the coarse vertices.
using VertexName = std::array<std::pair<std::uint32_t, double>, 4>;

VertexName vertex_name(const CoarseMesh::Cell &root, const Point &in_root) {
  VertexName name{};
  for (int corner = 0; corner < corner_count(root.shape) && corner < 4; ++corner)
    if (const double weight = corner_weight(root.shape, corner, in_root); weight != 0)
      name[corner] = {root.corners[corner], weight};
  std::stable_sort(name.begin(), name.end());
  return name;
}

/// The number that users know a region by.
unsigned id_of(const std::vector<Region> &regions, std::size_t index) {
  const auto &labels = regions[index].labels;
  return labels.empty() ? 0 : labels.front().number.value_or(0);
}

} // namespace

template <int dim>
ViewCells<dim>::ViewCells(const Space &space)
    : space_(space), mesh_(space.mesh()), shape_(mesh_.coarse().cells.front().shape),
      reorientations_(Reorientation::all(shape_)), reorientation_numbers_(mesh_.size()),
      triangulation_(MPI_COMM_WORLD) {
  number_faces();
  Description description{};
  description.comm = MPI_COMM_WORLD;
  create(description, is_simplex(shape_) || dim == 1 ? describe_leaves(description)
                                                     : describe_trees(description));
  place_curved_corners();
  link_periodic_sides();
  label_regions();
}

template <int dim>
void ViewCells<dim>::number_faces() {
  const dealii::ReferenceCell reference = is_simplex(shape_)
                                              ? dealii::ReferenceCells::get_simplex<dim>()
                                              : dealii::ReferenceCells::get_hypercube<dim>();
  for (const Reorientation &reorientation : reorientations_) {
    std::array<unsigned, 6> &numbers = face_numbers_.emplace_back();
    for (int ours = 0; ours < face_count(shape_); ++ours)
      for (const unsigned theirs : reference.face_indices()) {
        unsigned unpaired_corners = 0;
        for (int i = 0; i < corner_count(face_shape(shape_)); ++i)
          unpaired_corners ^=
              1U << face_corner(shape_, ours, i) ^
              1U << reorientation.corner(reference.face_to_cell_vertices(theirs, i, 1));
        if (unpaired_corners == 0)
          numbers[ours] = theirs;
      }
  }
}

template <int dim>
std::vector<dealii::CellId> ViewCells<dim>::describe_trees(Description &description) {
  const CoarseMesh &coarse = mesh_.coarse();
  const std::vector<std::uint8_t> &tree_numbers = tree_reorientations(mesh_.domain().coarse);
  std::set<std::uint32_t> trees;
  std::vector<dealii::CellId> ids;
  for (std::uint32_t cell = 0; cell < mesh_.size(); ++cell) {
    const Leaf &leaf = mesh_.leaves()[cell];
    trees.insert(leaf.tree);
    reorientation_numbers_[cell] = tree_numbers[leaf.tree];
    std::vector<std::uint8_t> children(leaf.level, 0);
    for (int level = 1; level <= leaf.level; ++level)
      while (reorientation(cell).corner(children[level - 1]) != leaf.child_number(dim, level))
        ++children[level - 1];
    ids.emplace_back(leaf.tree, children);
  }

  std::map<std::uint32_t, unsigned> vertex_numbers;
  for (const std::uint32_t tree : trees) {
    description.coarse_cell_index_to_coarse_cell_id.push_back(tree);
    dealii::CellData<dim> &root = description.coarse_cells.emplace_back();
    for (int corner = 0; corner < corner_count(shape_); ++corner) {
      const std::uint32_t vertex =
          coarse.cells[tree].corners[reorientations_[tree_numbers[tree]].corner(corner)];
      const auto [entry, is_new] = vertex_numbers.try_emplace(vertex, vertex_numbers.size());
      if (is_new)
        description.coarse_cell_vertices.push_back(to_dealii<dim>(coarse.vertices[vertex]));
      root.vertices[corner] = entry->second;
    }
  }
  return ids;
}

template <int dim>
std::vector<dealii::CellId> ViewCells<dim>::describe_leaves(Description &description) {
  std::map<VertexName, unsigned> vertex_numbers;
  std::vector<dealii::CellId> ids;
  for (std::uint32_t cell = 0; cell < mesh_.size(); ++cell) {
    reorientation_numbers_[cell] = is_left_handed<dim>(space_.mapping(), cell, shape_) ? 1 : 0;
    ids.emplace_back(mesh_.global_index(cell), std::vector<std::uint8_t>());
    description.coarse_cell_index_to_coarse_cell_id.push_back(mesh_.global_index(cell));
    dealii::CellData<dim> &data = description.coarse_cells.emplace_back(dim + 1);
    const AffineMap in_root = map_to_ancestor(shape_, mesh_.leaves()[cell]);
    for (int corner = 0; corner <= dim; ++corner) {
      const Point x = reference_corner(shape_, reorientation(cell).corner(corner));
      const auto [entry, is_new] = vertex_numbers.try_emplace(
          vertex_name(mesh_.root(cell), in_root(x)), vertex_numbers.size());
      if (is_new)
        description.coarse_cell_vertices.push_back(to_dealii<dim>(mesh_.position(cell, x)));
      data.vertices[corner] = entry->second;
    }
  }
  return ids;
}

template <int dim>
void ViewCells<dim>::create(Description &description, const std::vector<dealii::CellId> &ids) {
  const auto owners = mesh_.with_ghosts(std::vector(mesh_.owned_count(), parallel::rank()));
  const auto add = [&](const dealii::CellId &id, dealii::types::subdomain_id owner) {
    const std::size_t level = id.get_child_indices().size();
    description.cell_infos.resize(std::max(description.cell_infos.size(), level + 1));
    auto &info = description.cell_infos[level].emplace_back();
    info.id = id.template to_binary<dim>();
    info.subdomain_id = info.level_subdomain_id = owner;
    info.manifold_id = dealii::numbers::flat_manifold_id;
    info.manifold_line_ids.fill(info.manifold_id);
    info.manifold_quad_ids.fill(info.manifold_id);
  };
  std::set<dealii::CellId> ancestors;
  for (std::uint32_t cell = 0; cell < mesh_.size(); ++cell) {
    add(ids[cell], owners[cell]);
    const auto path = ids[cell].get_child_indices();
    for (unsigned level = path.size(); level-- > 0;) {
      const auto [ancestor, is_new] =
          ancestors.emplace(ids[cell].get_coarse_cell_id(), level, path.data());
      if (!is_new)
        break;
      add(*ancestor, dealii::numbers::artificial_subdomain_id);
    }
  }
  triangulation_.create_triangulation(description);

  indices_.assign(triangulation_.n_active_cells(), none);
  for (std::uint32_t cell = 0; cell < mesh_.size(); ++cell) {
    cells_.push_back(triangulation_.create_cell_iterator(ids[cell]));
    AssertThrow(cells_.back()->is_active() &&
                    cells_.back()->is_locally_owned() == mesh_.is_owned(cell),
                dealii::ExcMessage("The triangulation's cells are not those of the space."));
    indices_[cells_.back()->active_cell_index()] = cell;
  }
}

template <int dim>
void ViewCells<dim>::place_curved_corners() {
  std::vector<Point> corners(corner_count(shape_));
  for (std::uint32_t cell = 0; cell < mesh_.size(); ++cell) {
    if (!mesh_.root(cell).curved)
      continue;
    for (std::size_t corner = 0; corner < corners.size(); ++corner)
      corners[corner] =
          reference_corner(shape_, reorientation(cell).corner(static_cast<int>(corner)));
    unsigned corner = 0;
    for (const Point &x : space_.mapping().positions(cell, corners))
      cells_[cell]->vertex(corner++) = to_dealii<dim>(x);
  }
}

/// A view is periodic only on a box, whose cells are not reoriented: so our face numbers hold.
template <int dim>
void ViewCells<dim>::link_periodic_sides() {
  if (mesh_.coarse().periodic == std::array<bool, 3>{})
    return;
  std::set<std::tuple<Cell, unsigned, Cell>> links;
  for (const MeshFace &face : mesh_.all_faces()) {
    if (face.at_boundary() || !cells_[face.cells[0]]->at_boundary(face.placements[0].face))
      continue;
    std::array roots{cells_[face.cells[0]], cells_[face.cells[1]]};
    for (Cell &cell : roots)
      while (cell->level() > 0)
        cell = cell->parent();
    const int lower = face.placements[0].face % 2;
    links.emplace(roots[lower], face.placements[lower].face, roots[1 - lower]);
  }
  std::vector<dealii::GridTools::PeriodicFacePair<Cell>> pairs;
  for (const auto &[lower, face, upper] : links) {
    auto &pair = pairs.emplace_back();
    pair.cell[0] = lower;
    pair.cell[1] = upper;
    pair.face_idx[0] = face;
    pair.face_idx[1] = face + 1;
    pair.orientation = 1;
  }
  triangulation_.add_periodicity(pairs);
}

template <int dim>
void ViewCells<dim>::label_regions() {
  const CoarseMesh &coarse = mesh_.coarse();
  for (std::uint32_t cell = 0; cell < mesh_.size(); ++cell)
    cells_[cell]->set_material_id(id_of(coarse.materials, mesh_.material(cell)));
  for (const MeshFace &face : mesh_.all_faces()) {
    const auto theirs =
        cells_[face.cells[0]]->face(face_number(face.cells[0], face.placements[0].face));
    // For deal.II, the surface of a material that was cut out lies inside.
    if (face.at_boundary() && theirs->at_boundary())
      theirs->set_boundary_id(id_of(coarse.boundaries, face.boundary));
  }
  // A periodic side keeps the number that it would have as a boundary.
  for (const Cell &cell : cells_)
    for (const unsigned face : cell->face_indices())
      if (!is_simplex(shape_) && coarse.periodic[face / 2] && cell->at_boundary(face))
        cell->face(face)->set_boundary_id(face);
}

template class ViewCells<1>;
template class ViewCells<2>;
template class ViewCells<3>;

} // namespace saltus
