#include "case.h"

#include <saltus/operators/assembly/dealii_assembly.h>
#include <saltus/view/view.h>

namespace saltus::test {
namespace {

const std::string graded = " & Mesh/Local refinements=2 & Mesh/Refine where=";
const std::string cube = "Dimension=3 & ";

/// Meshes that deal.II can hold, with turned cells, periodic sides that hang or meet their own
/// cell, and ranks without cells.
const std::vector<std::string> viewable_meshes{
    "Dimension=1 & Mesh/Subdivisions=5 & Mesh/Periodic=x" + graded + "x<0.1",
    "Dimension=1 & Mesh/Periodic=x",
    "Mesh/Subdivisions=3,1 & Mesh/Periodic=x,y" + graded + "x+y<0.1",
    "Mesh/Periodic=y",
    "Mesh/Geometry=ball" + graded + "x>0.6",
    "Mesh/Geometry=shell & Mesh/Refinements=1" + graded + "y>0.9",
    "Mesh/Cell shape=simplex",
    "Mesh/Geometry=ball & Mesh/Cell shape=simplex & Mesh/Refinements=1",
    cube + "Mesh/Subdivisions=1,2,1 & Mesh/Periodic=x,y" + graded + "x+y+z<0.1",
    cube + "Mesh/Geometry=ball & Mesh/Local refinements=1 & Mesh/Refine where=x+y+z>1.7",
    cube + "Mesh/Generator=moebius & Mesh/Generator arguments=7:1:2:0.5 & Mesh/Local refinements=1"
           " & Mesh/Refine where=y>0.6",
    cube + "Mesh/Cell shape=simplex & Mesh/Subdivisions=2,1,1",
    cube + "Mesh/Geometry=ball & Mesh/Cell shape=simplex"};

class ParallelView : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Meshes, ParallelView, testing::ValuesIn(viewable_meshes));

TEST_P(ParallelView, AssemblesTheMatrixFreeOperator) {
  const std::array forms{"sipg", "nipg", "iipg", "baumann-oden", "sipg"};
  const bool is_3d = GetParam().starts_with(cube);
  const bool is_small = GetParam().ends_with("2,1,1");
  for (int degree = 1; degree <= (is_3d && !is_small ? 3 : 5); ++degree) {
    const Case c(
        concat(GetParam(), " & Discretization/Degree=", degree,
               " & Discretization/Form=", forms[degree - 1],
               " & Equation/Diffusion=2 + sin(3*x + u) & Equation/Source=u*ux - u^3",
               GetParam().find("Periodic") == std::string::npos ? " & Boundary all/Value=x" : ""));
    ASSERT_EQ(assembly_objection(c.problem), "");
    const Vector u = random_vector(c.space().unknowns(), 1);
    const Vector x = random_vector(c.space().unknowns(), 2);
    Vector matrix_free(x.size());
    Vector assembled(x.size());
    Jacobian(c.problem, {.u = &u}, {}).vmult(matrix_free, x);
    EXPECT_EQ(c.space().cached_view(), nullptr);
    assemble(c.problem, {.u = &u}).vmult(assembled, x);
    EXPECT_NE(c.space().cached_view(), nullptr);
    EXPECT_LT(relative_distance(assembled, matrix_free), 1e-12) << degree;
  }
}

template <int dim>
void check_numbers_and_places(const Space &space) {
  const View<dim> &view = View<dim>::of(space);
  const Mesh &mesh = space.mesh();
  EXPECT_EQ(view.triangulation().n_global_active_cells(), mesh.global_count());
  EXPECT_EQ(view.dofs().n_locally_owned_dofs(), space.size());
  const auto &element = view.dofs().get_fe();
  std::vector<dealii::types::global_dof_index> numbers(element.n_dofs_per_cell());
  for (std::uint32_t cell = 0; cell < mesh.size(); ++cell) {
    EXPECT_EQ(view.cell(cell)->is_ghost(), !mesh.is_owned(cell));
    view.cell(cell)->get_dof_indices(numbers);
    const auto positions = space.mapping().positions(cell, space.element(cell).nodes().points);
    for (unsigned i = 0; i < numbers.size(); ++i) {
      const unsigned node = view.nodes(cell)[i];
      EXPECT_EQ(numbers[i], space.unknowns().global_index(space.unknowns().index(cell, node)));
      const dealii::Point<dim> x = view.mapping().transform_unit_to_real_cell(
          view.cell(cell), element.unit_support_point(i));
      for (int d = 0; d < dim; ++d)
        EXPECT_NEAR(x[d], positions[node][d], 1e-13);
    }
  }
}

TEST_P(ParallelView, HasTheNumbersAndPlacesOfTheSpace) {
  const Case c(GetParam());
  with_dimension(c.space().dimension(),
                 [&](auto dim) { check_numbers_and_places<dim()>(c.space()); });
}

/// The sum of the distances between the derivatives of two bases, over that of their sizes.
double distance(const dealii::FEFaceValuesBase<3> &a, const dealii::FEFaceValuesBase<3> &b) {
  double difference = 0;
  double size = 0;
  for (const unsigned q : a.quadrature_point_indices())
    for (const unsigned i : a.dof_indices()) {
      difference += (a.shape_hessian(i, q) - b.shape_hessian(i, q)).norm() +
                    (a.shape_3rd_derivative(i, q) - b.shape_3rd_derivative(i, q)).norm();
      size += b.shape_hessian(i, q).norm() + b.shape_3rd_derivative(i, q).norm();
    }
  return difference / size;
}

TEST(View, FacesOfHexahedraHaveTheDerivativesOfPlainDealII) {
  const dealii::UpdateFlags flags = dealii::update_hessians | dealii::update_3rd_derivatives;
  // The three meshes of hexahedra.
  for (const std::string &mesh : {viewable_meshes[8], viewable_meshes[9], viewable_meshes[10]}) {
    const Case c(mesh);
    const View<3> &view = View<3>::of(c.space());
    std::optional<dealii::FEInterfaceValues<3>> plain;
    for (const FaceBatch &batch : c.space().face_batches()) {
      const MeshFace &face = c.space().mesh().faces()[batch.faces[0]];
      if (face.at_boundary())
        continue;
      const auto &ours = view.on_face(batch.faces[0], c.problem.rule(batch), flags);
      if (!plain)
        plain.emplace(view.mapping(), view.dofs().get_fe(), ours.get_quadrature(), flags);
      const auto &near = ours.get_fe_face_values(0);
      const auto &far = ours.get_fe_face_values(1);
      // On a hanging face, one of deal.II's four subfaces must agree.
      double least = HUGE_VAL;
      for (const unsigned part : face.hanging ? std::vector{0U, 1U, 2U, 3U} : std::vector{~0U}) {
        plain->reinit(view.cell(face.cells[0]), near.get_face_number(), ~0U,
                      view.cell(face.cells[1]), far.get_face_number(), part);
        least = std::min(least, distance(far, plain->get_fe_face_values(1)));
      }
      EXPECT_LT(least, 1e-11);
      EXPECT_LT(distance(near, plain->get_fe_face_values(0)), 1e-11);
    }
  }
}

TEST(View, NamesWhatItCannotHold) {
  const std::string triangles = "Mesh/Subdivisions=2 & Mesh/Cell shape=simplex";
  for (const auto &[mesh, cause] : {std::pair{triangles + graded + "x+y<0.1", "hanging"},
                                    {triangles + " & Mesh/Periodic=x", "periodic"},
                                    {triangles + " & Discretization/Degree=1+2*x", "degree"}}) {
    const Case c(mesh);
    EXPECT_NE(assembly_objection(c.problem).find(cause), std::string::npos);
    EXPECT_THROW(View<2>::of(c.space()), InputError);
  }
}

} // namespace
} // namespace saltus::test
