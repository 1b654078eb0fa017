#pragma once

#include <saltus/space/space.h>
#include <saltus/view/reorientation.h>

#include <deal.II/distributed/fully_distributed_tria.h>

namespace saltus {

/// The owned and ghost cells of a space as a deal.II triangulation with the same partition.
///
/// It is a fully distributed one, told the cells that p4est has made. deal.II's own p4est class
/// would order the trees anew, and so divide them differently among the ranks. Quadrilaterals and
/// hexahedra come with their ancestors, which is how deal.II knows hanging faces. Intervals and
/// simplices all become coarse cells.
template <int dim>
class ViewCells {
public:
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;
  static constexpr std::uint32_t none = CoarseMesh::none;

  /// Collective.
  explicit ViewCells(const Space &space);

  const dealii::parallel::TriangulationBase<dim> &triangulation() const { return triangulation_; }
  const Cell &cell(std::uint32_t index) const { return cells_[index]; }
  /// Our index of a cell; `none` unless it is active, and owned or a ghost.
  std::uint32_t index(const Cell &cell) const {
    return cell->is_active() ? indices_[cell->active_cell_index()] : none;
  }
  const Reorientation &reorientation(std::uint32_t index) const {
    return reorientations_[reorientation_numbers_[index]];
  }
  /// deal.II's number for a face of a cell.
  unsigned face_number(std::uint32_t index, int our_face) const {
    return face_numbers_[reorientation_numbers_[index]][our_face];
  }

private:
  using Description = dealii::TriangulationDescription::Description<dim, dim>;

  /// Fills `face_numbers_`.
  void number_faces();
  /// Makes our trees deal.II's coarse cells. Returns deal.II's id of each of our cells.
  std::vector<dealii::CellId> describe_trees(Description &description);
  /// Makes each of our cells a coarse cell of deal.II. Returns their ids.
  std::vector<dealii::CellId> describe_leaves(Description &description);
  /// Creates the triangulation of the cells with these ids, and of their ancestors. Collective.
  void create(Description &description, const std::vector<dealii::CellId> &ids);
  /// Moves the vertices of curved cells from deal.II's flat refinement onto our geometry.
  void place_curved_corners();
  void link_periodic_sides();
  /// Sets the material and boundary ids.
  void label_regions();

  const Space &space_;
  const Mesh &mesh_;
  Shape shape_;
  const std::vector<Reorientation> &reorientations_;
  /// For each reorientation, deal.II's number of each of our faces.
  std::vector<std::array<unsigned, 6>> face_numbers_;
  /// For each of our cells, its index into `reorientations_`.
  std::vector<std::uint8_t> reorientation_numbers_;
  dealii::parallel::fullydistributed::Triangulation<dim> triangulation_;
  std::vector<Cell> cells_;
  /// Our index for each of deal.II's active cells.
  std::vector<std::uint32_t> indices_;
};

} // namespace saltus
