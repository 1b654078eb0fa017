#include "case.h"

#include <saltus/operators/assembly/dealii_assembly.h>
#include <saltus/operators/kernels/cellwise_operator.h>
#include <saltus/operators/kernels/matrix_free.h>

namespace saltus::test {
namespace {

class ParallelCellwise : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Meshes, ParallelCellwise, testing::ValuesIn(mesh_kinds));

TEST_P(ParallelCellwise, KernelsEqualTheAssembledMatrix) {
  const bool simplices = GetParam().find("simplex") != std::string::npos;
  for (int degree = 1; degree <= (simplices || GetParam().starts_with("Dimension=3") ? 4 : 8);
       ++degree) {
    const Case c(
        concat(GetParam(),
               " & Equation/Diffusion=3 & Equation/Source=-2*u & Discretization/Degree=", degree,
               degree % 2 == 0 ? " & Boundary all/Type=robin & Boundary all/Coefficient=2"
                               : " & Boundary all/Value=1",
               degree % 3 == 0 ? " & Discretization/Form=nipg" : ""));
    const Linearization<double> linearization(c.problem, {}, Purpose::jacobian);
    if (c.space().is_affine() && c.space().dimension() > 1 && c.space().size() > 0) {
      EXPECT_TRUE(MatrixFree<double>(linearization, c.problem.unknowns()).is_cellwise());
    }
    const Vector x = random_vector(c.problem.unknowns(), 4);
    EXPECT_LT(relative_distance(product(Jacobian(c.problem, {}, {}), x),
                                product(assemble(c.problem, {}), x)),
              1e-13)
        << degree;
  }
}

/// The box kernel is compiled once for each degree and precision. The parameter is the degree.
class ParallelBoxKernel : public testing::TestWithParam<int> {
protected:
  /// Each direction has a length and a diffusion of its own, so that no two can be confused.
  static std::string box(const std::string &subdivisions) {
    return concat("Dimension=3 & Mesh/Upper corner=1, 0.7, 1.9 & Mesh/Subdivisions=", subdivisions,
                  " & Equation/Diffusion=3, 0, 0; 0, 1, 0; 0, 0, 2 & Equation/Source=-2*u"
                  " & Boundary left, top/Value=1 & Boundary front/Type=robin"
                  " & Boundary front/Coefficient=2 & Discretization/Degree=",
                  GetParam(), GetParam() % 3 == 0 ? " & Discretization/Form=nipg" : "");
  }

  template <typename Number>
  static void expect_chosen(const Case &c) {
    const Linearization<Number> linearization(c.problem, {}, Purpose::jacobian);
    const MatrixFree<Number> matrix(linearization, c.problem.unknowns());
    if (c.space().size() > 0) {
      EXPECT_TRUE(matrix.is_cellwise());
      EXPECT_TRUE(make_simplex_operator(linearization) == nullptr);
      EXPECT_TRUE(make_box_operator(linearization) != nullptr);
    }
  }
};
INSTANTIATE_TEST_SUITE_P(Degrees, ParallelBoxKernel,
                         testing::Range(1, max_degree(Shape::hexahedron) + 1));

/// Two cells only, as assembly is dear at high degrees. Their common face turns with the degree.
TEST_P(ParallelBoxKernel, EqualsTheMatrixOfDealII) {
  const std::array subdivisions{"2, 1, 1", "1, 2, 1", "1, 1, 2"};
  const Case c(box(subdivisions[GetParam() % 3]));
  expect_chosen<double>(c);
  ASSERT_EQ(assembly_objection(c.problem), "");
  const Vector x = random_vector(c.problem.unknowns(), 1);
  EXPECT_LT(relative_distance(product(Jacobian(c.problem, {}, {}), x),
                              product(assemble(c.problem, {}), x)),
            1e-12);
}

/// 27 cells fill a register and part of another, and one of them has neighbours on all sides.
TEST_P(ParallelBoxKernel, EqualsTheGeneralKernelsInBothPrecisions) {
  const Case c(box("3"));
  expect_chosen<double>(c);
  expect_chosen<float>(c);
  const Vector x = random_vector(c.problem.unknowns(), 2);
  const Linearization<double> linearization(c.problem, {}, Purpose::jacobian);
  Vector general(x.size());
  MatrixFree<double>(linearization, c.problem.unknowns(), /*use_cellwise=*/false)
      .apply(general.data(), x.data());
  EXPECT_LT(relative_distance(product(Jacobian(c.problem, {}, {}), x), general), 1e-12);
  EXPECT_LT(
      relative_distance(product(Jacobian(c.problem, {}, {.single_precision = true}), x), general),
      1e-5);
}

} // namespace
} // namespace saltus::test
