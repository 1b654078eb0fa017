#include "case.h"

#include <saltus/operators/flows.h>

#include <numeric>

namespace saltus::test {
namespace {

class ParallelPatch : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Meshes, ParallelPatch, testing::ValuesIn(mesh_kinds));

/// Isoparametric spaces hold the linear functions, so every consistent form reproduces them.
TEST_P(ParallelPatch, ConsistentFormsReproduceALinearFunction) {
  for (const char *form :
       {"sipg & Solver/Operator=matrix-free", "nipg", "iipg & Solver/Preconditioner=multigrid",
        "baumann-oden", "wopnip", "continuous", "continuous & Solver/Preconditioner=multigrid",
        "multipenalty & Discretization/multipenalty/Weights=1, 0.1"}) {
    Case c(concat(GetParam(), " & Equation/Exact solution=1 + 2*x",
                  " & Equation/Diffusion=3 + x & Discretization/Quadrature degree=9 & "
                  "Solver/Linear tolerance=1e-13 & Discretization/Form=",
                  form));
    const Vector u = c.solve();
    EXPECT_LT(c.errors(u).h1, 1e-8) << form;
  }
}

TEST_P(ParallelPatch, BoundaryFluxesBalanceTheSource) {
  for (const char *form :
       {"sipg", "continuous", "wopsip & Discretization/Degree=1", "baumann-oden"}) {
    Case c(concat(GetParam(),
                  " & Equation/Source=3 & Equation/Diffusion=1 + u^2 & Boundary all/Value=0.1*x",
                  " & Solver/Nonlinear tolerance=1e-13 & Discretization/Quadrature degree=7 & "
                  "Discretization/Form=",
                  form));
    const Vector u = c.solve();
    EXPECT_NEAR(FlowMeter(c.problem).measure({.u = &u}).inflow, -3 * c.space().measure(), 1e-8)
        << form;
    EXPECT_LT(c.problem.is_continuous() ? 0 : conservation_defect(c.problem, {.u = &u}), 1e-8)
        << form;
  }
}

unsigned iterations(const std::string &overrides) {
  Case c(
      "Equation/Source=1 + sin(7*x*y) & Boundary all/Value=0 & Solver/Preconditioner=multigrid & " +
      overrides);
  c.solve();
  return c.statistics.linear_iterations_max;
}

TEST(ParallelMultigrid, GainsTenDigitsInTwelveIterations) {
  for (int degree = 1; degree <= 8; ++degree)
    for (const int factor : {1, 100}) {
      const std::string method =
          concat("Discretization/Degree=", degree, " & Discretization/Penalty factor=", factor);
      EXPECT_LE(iterations(method + " & Mesh/Refinements=4"), 12) << method;
      EXPECT_LE(
          iterations(concat(method, " & Dimension=3 & Mesh/Refinements=", degree < 4 ? 3 : 1)), 12)
          << method;
    }
}

TEST(ParallelMultigrid, HoldsUpUnderRefinementAndContrast) {
  for (const int refinements : {4, 7}) {
    const std::string mesh = concat("Mesh/Refinements=", refinements);
    EXPECT_LE(iterations(mesh), 12);
    EXPECT_LE(
        iterations(mesh +
                   " & Equation/Diffusion=if(max(abs(x - 0.5), abs(y - 0.5)) < 0.25, 1e6, 1)"),
        20);
    EXPECT_LE(iterations(mesh + " & Mesh/Cell shape=simplex"), 20);
  }
}

} // namespace
} // namespace saltus::test
