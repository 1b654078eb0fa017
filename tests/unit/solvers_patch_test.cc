#include "case.h"

#include <saltus/operators/flows.h>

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
    // Only discontinuous forms conserve cell by cell.
    if (!c.problem.is_continuous()) {
      EXPECT_LT(conservation_defect(c.problem, {.u = &u}), 1e-8) << form;
    }
  }
}

} // namespace
} // namespace saltus::test
