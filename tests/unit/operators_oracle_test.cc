#include "case.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_interface_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/meshworker/mesh_loop.h>

#include <algorithm>
#include <cmath>

namespace saltus::test {
namespace {

/// A matrix, and for each unknown a point that names it in any numbering: its node, moved halfway
/// to the centre of its cell.
struct LabelledMatrix {
  DenseMatrix entries;
  std::vector<Point> labels;
};

double halfway_to_centre(double reference_coordinate) { return 0.25 + reference_coordinate / 2; }

/// The SIPG matrix for the coefficient 1 + x y and the penalty 30, with no code of Saltus.
LabelledMatrix matrix_by_deal_ii() {
  using namespace dealii;
  Triangulation<2> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, {3, 2}, {0, 0}, {2, 1});
  mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  const FE_DGQ<2> element(2);
  DoFHandler<2> unknowns(mesh);
  unknowns.distribute_dofs(element);
  const UpdateFlags flags =
      update_values | update_gradients | update_quadrature_points | update_JxW_values;
  FEValues<2> on_cell(element, QGauss<2>(3), flags);
  FEInterfaceValues<2> on_face(element, QGauss<1>(3), flags | update_normal_vectors);
  const auto coefficient = [](const dealii::Point<2> &x) { return 1 + x[0] * x[1]; };

  DenseMatrix matrix(unknowns.n_dofs(), unknowns.n_dofs());
  std::vector<saltus::Point> labels(unknowns.n_dofs());
  const auto add_face = [&](double length) {
    const auto indices = on_face.get_interface_dof_indices();
    for (unsigned q = 0; q < on_face.n_quadrature_points; ++q)
      for (unsigned i = 0; i < indices.size(); ++i)
        for (unsigned j = 0; j < indices.size(); ++j) {
          const auto jump = [&](unsigned k) { return on_face.jump_in_shape_values(k, q); };
          const auto flux = [&](unsigned k) {
            return coefficient(on_face.get_quadrature_points()[q]) *
                   on_face.average_of_shape_gradients(k, q) * on_face.normal(q);
          };
          matrix(indices[i], indices[j]) +=
              (30 / length * jump(i) * jump(j) - flux(i) * jump(j) - flux(j) * jump(i)) *
              on_face.JxW(q);
        }
  };
  using Cell = DoFHandler<2>::active_cell_iterator;
  const auto cell_worker = [&](const Cell &cell, int &, int &) {
    on_cell.reinit(cell);
    std::vector<types::global_dof_index> indices(element.n_dofs_per_cell());
    cell->get_dof_indices(indices);
    for (const unsigned i : on_cell.dof_indices())
      for (unsigned d = 0; d < 2; ++d)
        labels[indices[i]][d] = std::lerp(cell->vertex(0)[d], cell->vertex(3)[d],
                                          halfway_to_centre(element.unit_support_point(i)[d]));
    for (const unsigned q : on_cell.quadrature_point_indices())
      for (const unsigned i : on_cell.dof_indices())
        for (const unsigned j : on_cell.dof_indices())
          matrix(indices[i], indices[j]) += coefficient(on_cell.quadrature_point(q)) *
                                            on_cell.shape_grad(i, q) * on_cell.shape_grad(j, q) *
                                            on_cell.JxW(q);
  };
  const auto boundary_worker = [&](const Cell &cell, unsigned face, int &, int &) {
    on_face.reinit(cell, face);
    add_face(cell->face(face)->measure());
  };
  const auto face_worker = [&](const Cell &cell, unsigned face, unsigned part, const Cell &other,
                               unsigned other_face, unsigned other_part, int &, int &) {
    on_face.reinit(cell, face, part, other, other_face, other_part);
    add_face(cell->face(face)->measure());
  };
  MultithreadInfo::set_thread_limit(1);
  MeshWorker::mesh_loop(
      unknowns.begin_active(), unknowns.end(), cell_worker, [](const int &) {}, 0, 0,
      MeshWorker::assemble_own_cells | MeshWorker::assemble_boundary_faces |
          MeshWorker::assemble_own_interior_faces_once,
      boundary_worker, face_worker);
  return {matrix, labels};
}

/// Both use Gauss-Lobatto nodes, so the matrices differ by the numbering alone.
TEST(Oracle, TheMatrixFreeOperatorHasTheEntriesOfDealIIsMatrix) {
  const Case c("Mesh/Subdivisions=3,2 & Mesh/Upper corner=2, 1 & Mesh/Refine where=x+y<0.01 & "
               "Mesh/Local refinements=1 & "
               "Equation/Diffusion=1 + x*y & Discretization/Penalty=30 & Boundary all/Value=0");
  const Jacobian jacobian(c.problem, {}, {});
  const std::size_t size = c.space().size();
  const LabelledMatrix expected = matrix_by_deal_ii();
  ASSERT_EQ(expected.labels.size(), size);

  std::vector<std::size_t> in_deal_ii(size);
  for (std::uint32_t cell = 0; cell < c.space().mesh().owned_count(); ++cell)
    for (unsigned node = 0; node < c.space().element(cell).size(); ++node) {
      const Point &reference = c.space().element(cell).nodes().points[node];
      const Point label = c.space().mesh().position(
          cell, {halfway_to_centre(reference[0]), halfway_to_centre(reference[1]), 0});
      const auto match = std::ranges::find_if(expected.labels, [&](const Point &other) {
        return std::hypot(other[0] - label[0], other[1] - label[1]) < 1e-9;
      });
      ASSERT_TRUE(match != expected.labels.end());
      in_deal_ii[c.space().unknowns().index(cell, node)] = match - expected.labels.begin();
    }

  for (std::size_t j = 0; j < size; ++j) {
    Vector unit(size);
    unit[j] = 1;
    const Vector column = product(jacobian, unit);
    for (std::size_t i = 0; i < size; ++i)
      ASSERT_NEAR(column[i], expected.entries(in_deal_ii[i], in_deal_ii[j]), 1e-11)
          << i << ", " << j;
  }
}

} // namespace
} // namespace saltus::test
