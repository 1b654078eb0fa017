#include "case.h"

#include <saltus/operators/flows.h>

namespace saltus::test {
namespace {

struct Hard {
  const char *name;
  std::string problem;
  unsigned most_iterations;
};

void PrintTo(const Hard &hard, std::ostream *stream) { *stream << hard.name; } // NOLINT

const std::string cube = "Dimension=3 & Mesh/Subdivisions=5 & ";
const std::string held = " & Boundary all/Value=0.1*x";
const std::string simplices = " & Mesh/Cell shape=simplex";
const std::string graded = " & Mesh/Refine where=x+y<0.3 & Mesh/Local refinements=1";
const std::string thin = " & Boundary left/Value=1 & Mesh/Upper corner=1,";
const std::string swirl = "Equation/Diffusion=1e-4 & Equation/Convective flux=(0.5-y)*u, (x-0.5)*u";
const std::string form = "Discretization/Form=";
const std::string multipenalty = form + "multipenalty & Discretization/multipenalty/Weights=1, 1";

/// Each bound is a small part of what point smoothers need for that kind of problem.
const std::vector<Hard> hard_problems{
    {"Plate", cube + "Discretization/Degree=2" + thin + "1,0.01", 25},
    {"ContinuousPlate", cube + form + "continuous" + thin + "1,0.01", 30},
    {"GradedStrip", "Mesh/Subdivisions=24 & Discretization/Degree=3" + graded + thin + "0.01", 30},
    {"StripOfTriangles", "Mesh/Subdivisions=24" + simplices + thin + "0.01", 25},
    {"Anisotropy", cube + "Equation/Diffusion=6401,4800,0; 4800,3601,0; 0,0,1" + held, 25},
    {"Swirl", cube + swirl + ", 0.2*u" + held, 25},
    {"SwirlOnTriangles", "Mesh/Subdivisions=32 & " + swirl + simplices + graded + held, 90},
    {"Multipenalty", cube + multipenalty + held, 25},
    {"MultipenaltyOnABall",
     "Mesh/Geometry=ball & Mesh/Refinements=3 & " + multipenalty + graded + held, 70},
    {"MultipenaltyOfDegree3",
     "Mesh/Subdivisions=16 & Discretization/Degree=3 & " + multipenalty + held, 60},
    {"WopsipOnTriangles",
     "Mesh/Subdivisions=40 & Discretization/Degree=1 & " + form + "wopsip" + simplices + held, 25},
    {"WopnipOnTetrahedra",
     cube + "Discretization/Degree=1 & " + form + "wopnip" + simplices + " & Boundary left/Value=y",
     25},
    {"WopsipOnHexahedra", cube + form + "wopsip" + held, 50},
    {"WopnipOnHangingFaces", "Mesh/Subdivisions=12 & " + form + "wopnip" + graded + held, 50},
    {"NonlinearWopsip",
     "Mesh/Subdivisions=12 & Equation/Diffusion=1 + u^2 & " + form + "wopsip" + held, 50},
    {"CoarserMesh", "Mesh/Subdivisions=96 & Discretization/Degree=1" + held, 12}};

class ParallelHardProblems : public testing::TestWithParam<Hard> {};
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
