#include "case.h"

#include <saltus/operators/flows.h>

namespace saltus::test {
namespace {

/// Of multigrid on Poisson's equation, to the default tolerance.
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

/// A problem on which plain multigrid is slow.
struct HardProblem {
  const char *name;
  std::string problem;
  unsigned most_iterations;
};

void PrintTo(const HardProblem &hard, std::ostream *stream) { *stream << hard.name; } // NOLINT

const std::string cube = "Dimension=3 & Mesh/Subdivisions=5 & ";
const std::string dirichlet = " & Boundary all/Value=0.1*x";
const std::string simplices = " & Mesh/Cell shape=simplex";
const std::string graded = " & Mesh/Refine where=x+y<0.3 & Mesh/Local refinements=1";
/// To be followed by the other coordinates of the corner.
const std::string thin = " & Boundary left/Value=1 & Mesh/Upper corner=1,";
const std::string swirl = "Equation/Diffusion=1e-4 & Equation/Convective flux=(0.5-y)*u, (x-0.5)*u";
const std::string form = "Discretization/Form=";
const std::string multipenalty = form + "multipenalty & Discretization/multipenalty/Weights=1, 1";

/// Each bound is a small part of what point smoothers need for that kind of problem.
const std::vector<HardProblem> hard_problems{
    {"Plate", cube + "Discretization/Degree=2" + thin + "1,0.01", 25},
    {"ContinuousPlate", cube + form + "continuous" + thin + "1,0.01", 30},
    {"GradedStrip", "Mesh/Subdivisions=24 & Discretization/Degree=3" + graded + thin + "0.01", 30},
    {"StripOfTriangles", "Mesh/Subdivisions=24" + simplices + thin + "0.01", 25},
    {"Anisotropy", cube + "Equation/Diffusion=6401,4800,0; 4800,3601,0; 0,0,1" + dirichlet, 25},
    {"Swirl", cube + swirl + ", 0.2*u" + dirichlet, 25},
    {"SwirlOnTriangles", "Mesh/Subdivisions=32 & " + swirl + simplices + graded + dirichlet, 90},
    {"Multipenalty", cube + multipenalty + dirichlet, 25},
    {"MultipenaltyOnABall",
     "Mesh/Geometry=ball & Mesh/Refinements=3 & " + multipenalty + graded + dirichlet, 70},
    {"MultipenaltyOfDegree3",
     "Mesh/Subdivisions=16 & Discretization/Degree=3 & " + multipenalty + dirichlet, 60},
    {"WopsipOnTriangles",
     "Mesh/Subdivisions=40 & Discretization/Degree=1 & " + form + "wopsip" + simplices + dirichlet,
     25},
    {"WopnipOnTetrahedra",
     cube + "Discretization/Degree=1 & " + form + "wopnip" + simplices + " & Boundary left/Value=y",
     25},
    {"WopsipOnHexahedra", cube + form + "wopsip" + dirichlet, 50},
    {"WopnipOnHangingFaces", "Mesh/Subdivisions=12 & " + form + "wopnip" + graded + dirichlet, 50},
    {"NonlinearWopsip",
     "Mesh/Subdivisions=12 & Equation/Diffusion=1 + u^2 & " + form + "wopsip" + dirichlet, 50},
    {"CoarserMesh", "Mesh/Subdivisions=96 & Discretization/Degree=1" + dirichlet, 12}};

class ParallelHardProblems : public testing::TestWithParam<HardProblem> {};
INSTANTIATE_TEST_SUITE_P(Kinds, ParallelHardProblems, testing::ValuesIn(hard_problems),
                         [](const auto &test) { return test.param.name; });

TEST_P(ParallelHardProblems, MultigridFindsTheFactorizationsSolutionInFewIterations) {
  const std::string problem = "Equation/Source=1 + x*y & " + GetParam().problem;
  Case iterative(problem + " & Solver/Preconditioner=multigrid");
  Case direct(problem + " & Solver/Preconditioner=direct");
  const Vector u = iterative.solve();
  EXPECT_LT(relative_distance(u, direct.solve()), 1e-7);
  EXPECT_LE(iterative.statistics.linear_iterations_max, GetParam().most_iterations);
  EXPECT_EQ(iterative.statistics.operator_name, "matrix-free");
  if (iterative.problem.method().form->has_face_terms) {
    const Flows flows = FlowMeter(iterative.problem).measure({.u = &u});
    EXPECT_NEAR(flows.inflow / flows.source, -1, 1e-6);
  }
}

/// A patch of cells that a diffusion tensor makes as bad as slivers, among good ones.
TEST(ParallelLocalSolves, CureAFewPoorCells) {
  Case c(
      "Mesh/Subdivisions=40 & Mesh/Cell shape=simplex & Equation/Source=1 & Boundary all/Value=0 "
      "& Solver/Preconditioner=multigrid"
      " & Equation/Diffusion=1, 0; 0, if(max(abs(x - 0.5), abs(y - 0.5)) < 0.1, 1e4, 1)");
  c.solve();
  EXPECT_LE(c.statistics.linear_iterations_max, 25);
}

} // namespace
} // namespace saltus::test
