#include "case.h"

#include <cmath>

namespace saltus::test {
namespace {

/// The rate of the L2 error between the mesh as given and its refinement.
double rate(const std::string &overrides) {
  std::array<double, 2> errors{};
  for (int level = 0; level < 2; ++level) {
    Case c("Equation/Exact solution=exp(x)*sin(2*x + 3*y) & Solver/Linear tolerance=1e-13 & " +
               overrides,
           {.space = level});
    errors[level] = c.errors(c.solve()).l2;
  }
  return std::log2(errors[0] / errors[1]);
}

TEST(ParallelRates, EveryFormHasItsRateOnEveryShape) {
  for (const char *mesh :
       {"Dimension=1 & Mesh/Subdivisions=16 & Equation/Exact solution=exp(x)*sin(5*x)",
        "Mesh/Subdivisions=8", "Mesh/Subdivisions=8 & Mesh/Cell shape=simplex"})
    for (const std::string form :
         {"sipg", "nipg", "iipg", "baumann-oden", "wopsip", "wopnip", "continuous",
          "multipenalty & Discretization/multipenalty/Weights=0.1"})
      for (int degree = form == "baumann-oden" ? 2 : 1; degree <= 3; ++degree) {
        // Without adjoint consistency, even degrees lose an order in L2.
        const bool loses_one =
            degree % 2 == 0 && (form == "nipg" || form == "iipg" || form == "baumann-oden");
        EXPECT_GT(rate(concat(mesh, " & Discretization/Degree=", degree,
                              " & Discretization/Form=", form)),
                  degree + (loses_one ? -0.2 : 0.8))
            << mesh << ", " << form << ", degree " << degree;
      }
}

TEST(ParallelRates, HighDegreesHaveTheirRates) {
  for (const char *form : {"sipg", "continuous"})
    for (const int degree : {4, 5, 6})
      EXPECT_GT(
          rate(concat("Mesh/Subdivisions=3 & Mesh/Cell shape=simplex & Discretization/Degree=",
                      degree, " & Discretization/Form=", form)),
          degree + 0.7);
}

TEST(ParallelRates, CurvedCellsKeepTheRateIn3D) {
  for (const char *mesh :
       {"Mesh/Geometry=ball & Mesh/Refinements=2",
        "Mesh/Geometry=ball & Mesh/Refinements=2 & Mesh/Cell shape=simplex",
        "Mesh/Geometry=shell & Mesh/Refinements=1 & Discretization/Form=continuous"})
    EXPECT_GT(rate(concat("Dimension=3 & ", mesh)), 2.7) << mesh;
}

TEST(ParallelRates, PeriodicAndFloatingProblemsKeepTheRate) {
  for (const char *form : {"sipg", "continuous", "sipg & Solver/Preconditioner=multigrid"})
    EXPECT_GT(rate(concat("Mesh/Subdivisions=8 & Mesh/Periodic=x & Boundary all/Type=neumann & "
                          "Equation/Diffusion=2 + u & "
                          "Equation/Exact solution=sin(2*pi*x)*exp(-y) & Discretization/Form=",
                          form)),
              2.8)
        << form;
}

} // namespace
} // namespace saltus::test
