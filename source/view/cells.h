#pragma once

#include <saltus/space/space.h>
#include <saltus/view/turn.h>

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
  const Turn &turn(std::uint32_t index) const { return turns_[turn_numbers_[index]]; }
  /// deal.II's number for a face of a cell.
  unsigned face_number(std::uint32_t index, int our_face) const {
    return face_numbers_[turn_numbers_[index]][our_face];
  }

private:
  using Description = dealii::TriangulationDescription::Description<dim, dim>;

  void number_faces();
  std::vector<dealii::CellId> describe_trees(Description &description);
  std::vector<dealii::CellId> describe_leaves(Description &description);
  void create(Description &description, const std::vector<dealii::CellId> &ids);
  void place_curved_corners();
  void link_periodic_sides();
  void label_regions();

  const Space &space_;
  const Mesh &mesh_;
  Shape shape_;
  const std::vector<Turn> &turns_;
  std::vector<std::array<unsigned, 6>> face_numbers_;
  std::vector<std::uint8_t> turn_numbers_;
  dealii::parallel::fullydistributed::Triangulation<dim> triangulation_;
  std::vector<Cell> cells_;
  std::vector<std::uint32_t> indices_;
};

} // namespace saltus
