#pragma once

#include <saltus/space/space.h>
#include <saltus/view/reorientation.h>

#include <deal.II/distributed/tria_base.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_interface_values.h>

namespace saltus {

template <int dim>
class ViewCells;

/// A space as deal.II objects, with the same owners, ghosts, geometry and global numbers. Cells and
/// faces are named by the space's indices. Boundary and material ids are the numbers that users
/// know them by.
template <int dim>
class View {
public:
  using Cell = typename dealii::DoFHandler<dim>::active_cell_iterator;

  /// Made on first use, which is collective, and kept by the space. Throws InputError if there is a
  /// view_limitation().
  static const View &of(const Space &space);

  /// Use of(), which checks the mesh and makes the view only once. Collective.
  explicit View(const Space &space);
  ~View();

  const dealii::parallel::TriangulationBase<dim> &triangulation() const;
  const dealii::Mapping<dim> &mapping() const { return *mapping_; }
  const dealii::DoFHandler<dim> &dofs() const { return dofs_; }

  /// deal.II's iterator to one of the space's owned or ghost cells.
  Cell cell(std::uint32_t index) const;
  /// For each shape function of a cell, our node.
  const std::vector<unsigned> &nodes(std::uint32_t cell) const;

  /// Values at the points of our rule, in their order. They hold until the next call with the same
  /// rule, flags and `slot`.
  const dealii::FEValues<dim> &on_cell(std::uint32_t cell, const QuadratureRule &rule,
                                       dealii::UpdateFlags flags, int slot = 0) const;
  /// Values with the sides of the MeshFace in its order, but with the points in deal.II's: see
  /// match_points(). They hold until the next call with the same rule and flags.
  const dealii::FEInterfaceValues<dim> &on_face(std::uint32_t face, const QuadratureRule &rule,
                                                dealii::UpdateFlags flags) const;

private:
  void make_mapping();
  /// Distributes the degrees of freedom, and gives them the space's global numbers.
  void number_dofs();

  const Space &space_;
  const Element &element_;
  std::unique_ptr<const ViewCells<dim>> cells_;
  std::unique_ptr<const dealii::Mapping<dim>> mapping_;
  dealii::DoFHandler<dim> dofs_;
  /// If set, cheaper stand-ins on faces for `mapping_` and the element of `dofs_`.
  std::unique_ptr<const dealii::Mapping<dim>> face_mapping_;
  std::unique_ptr<const dealii::FiniteElement<dim>> face_element_;
  mutable std::map<
      std::tuple<const QuadratureRule *, dealii::UpdateFlags, const Reorientation *, int>,
      dealii::FEValues<dim>>
      cell_values_;
  mutable std::map<std::pair<const QuadratureRule *, dealii::UpdateFlags>,
                   dealii::FEInterfaceValues<dim>>
      face_values_;
};

/// Sets `ours[q]` to the point of `geometry`, in the given lane, that is deal.II's point q.
template <int dim>
void match_points(const std::vector<dealii::Point<dim>> &theirs, const Geometry &geometry,
                  unsigned lane, std::vector<unsigned> &ours);

} // namespace saltus
