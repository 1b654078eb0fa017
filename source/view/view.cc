#include <saltus/view/view.h>

#include "cells.h"
#include "hexahedron_faces.h"
#include "node_mapping.h"
#include "simplex_element.h"

#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/view/limitation.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>
#include <saltus/base/assertions.h>

#include <numeric>

namespace saltus {
namespace {

/// A rule of ours in the reference coordinates of deal.II's reoriented cell.
template <int dim>
dealii::Quadrature<dim> quadrature_of(const QuadratureRule &rule,
                                      const Reorientation &reorientation) {
  if constexpr (dim == 0) {
    return dealii::QGauss<0>(1);
  } else {
    std::vector<dealii::Point<dim>> points;
    for (const Point &x : rule.points)
      points.push_back(to_dealii<dim>(reorientation.to_dealii_cell(x)));
    return {points, rule.weights};
  }
}

/// Which part of the coarser neighbour's face is the face of `fine`.
template <int dim>
unsigned subface_number(const typename View<dim>::Cell &fine, unsigned face) {
  if constexpr (dim == 1)
    return dealii::numbers::invalid_unsigned_int;
  else
    return fine->at_boundary(face)
               ? fine->periodic_neighbor_of_coarser_periodic_neighbor(face).second
               : fine->neighbor_of_coarser_neighbor(face).second;
}

} // namespace

template <int dim>
const View<dim> &View<dim>::of(const Space &space) {
  std::shared_ptr<const void> &kept = space.cached_view();
  if (!kept) {
    if (const std::string limitation = view_limitation(space); !limitation.empty())
      throw InputError("A deal.II view of a mesh with " + limitation + " is not supported.");
    if (space.unknowns().global_size() >
        std::numeric_limits<dealii::types::global_dof_index>::max())
      throw InputError(
          concat("A deal.II view of ", space.unknowns().global_size(),
                 " unknowns is not supported by this deal.II. Use the matrix-free operator, or "
                 "build deal.II with DEAL_II_WITH_64BIT_INDICES, and Saltus on it."));
    kept = std::make_shared<View>(space);
  }
  return *static_cast<const View *>(kept.get());
}

template <int dim>
View<dim>::View(const Space &space)
    : space_(space),
      element_(Element::get(space.mesh().coarse().cells.front().shape, space.max_degree())),
      cells_(std::make_unique<ViewCells<dim>>(space)), dofs_(cells_->triangulation()) {
  make_mapping();
  number_dofs();
  if constexpr (dim == 3)
    if (element_.shape() == Shape::hexahedron) {
      face_element_ = hexahedron_face_element(element_.degree());
      if (const auto *general =
              dynamic_cast<const NodeMapping<3, dealii::MappingQ<3>> *>(mapping_.get()))
        face_mapping_ = hexahedron_face_mapping(*general);
    }
}

template <int dim>
View<dim>::~View() = default;

template <int dim>
void View<dim>::make_mapping() {
  const CoarseMesh &coarse = space_.mesh().coarse();
  const bool curved = std::any_of(coarse.cells.begin(), coarse.cells.end(),
                                  [](const CoarseMesh::Cell &cell) { return cell.curved; });
  const int degree = curved ? space_.mapping().degree() : 1;
  const Element &map = Element::get(element_.shape(), degree);
  if (is_simplex(map.shape())) {
    std::vector<unsigned> nodes(map.size());
    std::iota(nodes.begin(), nodes.end(), 0);
    mapping_ = std::make_unique<NodeMapping<dim, dealii::MappingFE<dim>>>(
        SimplexElement<dim>(map), map, std::move(nodes), *cells_, space_.mapping());
  } else if (coarse.box_cells[0] > 0) {
    mapping_ = std::make_unique<dealii::MappingCartesian<dim>>();
  } else {
    mapping_ = std::make_unique<NodeMapping<dim, dealii::MappingQ<dim>>>(
        degree, map, dealii::FETools::hierarchic_to_lexicographic_numbering<dim>(degree), *cells_,
        space_.mapping());
  }
}

template <int dim>
void View<dim>::number_dofs() {
  if (is_simplex(element_.shape()))
    dofs_.distribute_dofs(SimplexElement<dim>(element_));
  else
    dofs_.distribute_dofs(dealii::FE_DGQ<dim>(element_.degree()));

  const Unknowns &unknowns = space_.unknowns();
  std::vector<dealii::types::global_dof_index> ours(unknowns.size());
  std::vector<dealii::types::global_dof_index> theirs(element_.size());
  for (std::uint32_t index = 0; index < space_.mesh().owned_count(); ++index) {
    cell(index)->get_dof_indices(theirs);
    const std::vector<unsigned> &order = nodes(index);
    for (std::size_t i = 0; i < theirs.size(); ++i)
      ours[dofs_.locally_owned_dofs().index_within_set(theirs[i])] =
          unknowns.global_index(unknowns.index(index, order[i]));
  }
  // In 1D the numbers agree already, and the debug library refuses to renumber.
  if (parallel::any(!std::is_sorted(ours.begin(), ours.end())))
    dofs_.renumber_dofs(ours);
}

template <int dim>
const dealii::parallel::TriangulationBase<dim> &View<dim>::triangulation() const {
  return cells_->triangulation();
}

template <int dim>
auto View<dim>::cell(std::uint32_t index) const -> Cell {
  const auto &plain = cells_->cell(index);
  return {&triangulation(), plain->level(), plain->index(), &dofs_};
}

template <int dim>
const std::vector<unsigned> &View<dim>::nodes(std::uint32_t cell) const {
  return cells_->reorientation(cell).nodes(element_);
}

template <int dim>
const dealii::FEValues<dim> &View<dim>::on_cell(std::uint32_t cell, const QuadratureRule &rule,
                                                dealii::UpdateFlags flags, int slot) const {
  SALTUS_ASSERT(rule.shape == element_.shape());
  const Reorientation &reorientation = cells_->reorientation(cell);
  const std::tuple key{&rule, flags, &reorientation, slot};
  auto entry = cell_values_.find(key);
  if (entry == cell_values_.end())
    entry = cell_values_
                .try_emplace(key, *mapping_, dofs_.get_fe(),
                             quadrature_of<dim>(rule, reorientation), flags)
                .first;
  entry->second.reinit(this->cell(cell));
  return entry->second;
}

template <int dim>
const dealii::FEInterfaceValues<dim> &View<dim>::on_face(std::uint32_t face,
                                                         const QuadratureRule &rule,
                                                         dealii::UpdateFlags flags) const {
  SALTUS_ASSERT(rule.shape == face_shape(element_.shape()));
  const std::pair key{&rule, flags};
  auto entry = face_values_.find(key);
  if (entry == face_values_.end())
    entry = face_values_
                .try_emplace(key, face_mapping_ ? *face_mapping_ : *mapping_,
                             face_element_ ? *face_element_ : dofs_.get_fe(),
                             quadrature_of<dim - 1>(rule, Reorientation::all(rule.shape).front()),
                             flags | dealii::update_JxW_values)
                .first;
  dealii::FEInterfaceValues<dim> &values = entry->second;

  const MeshFace &ours = space_.mesh().faces()[face];
  const auto number = [&](int side) {
    return cells_->face_number(ours.cells[side], ours.placements[side].face);
  };
  const Cell first = cell(ours.cells[0]);
  constexpr unsigned whole = dealii::numbers::invalid_unsigned_int;
  if (ours.at_boundary())
    values.reinit(first, number(0));
  else
    values.reinit(first, number(0), whole, cell(ours.cells[1]), number(1),
                  ours.hanging ? subface_number<dim>(first, number(0)) : whole);
  return values;
}

template <int dim>
void match_points(const std::vector<dealii::Point<dim>> &theirs, const Geometry &geometry,
                  unsigned lane, std::vector<unsigned> &ours) {
  SALTUS_ASSERT_INDEX(lane, lanes);
  ours.resize(theirs.size());
  for (std::size_t q = 0; q < theirs.size(); ++q) {
    double least = HUGE_VAL;
    for (unsigned candidate = 0; candidate < geometry.size(); ++candidate) {
      double distance = 0;
      for (int d = 0; d < dim; ++d)
        distance += std::abs(theirs[q][d] - geometry.x(d)[candidate][lane]);
      if (distance < least) {
        least = distance;
        ours[q] = candidate;
      }
    }
  }
}

template class View<1>;
template class View<2>;
template class View<3>;
template void match_points(const std::vector<dealii::Point<1>> &, const Geometry &, unsigned,
                           std::vector<unsigned> &);
template void match_points(const std::vector<dealii::Point<2>> &, const Geometry &, unsigned,
                           std::vector<unsigned> &);
template void match_points(const std::vector<dealii::Point<3>> &, const Geometry &, unsigned,
                           std::vector<unsigned> &);

} // namespace saltus
