#include "case.h"

#include <saltus/operators/assembly/dealii_assembly.h>
#include <saltus/operators/kernels/residual.h>
#include <saltus/stabilization/stabilizer.h>

namespace saltus::test {
namespace {

/// Every term nonlinear, with a coefficient that jumps and a tensor that is not symmetric.
std::string whole_equation(const std::string &mesh) {
  const int dimension = mesh.starts_with("Dimension=") ? mesh[10] - '0' : 2;
  const std::array diffusion{"if(x<0.4, 1, 3)*(2 + u^2)",
                             "if(x<0.5, 1, 3)*(2 + u^2), 0.3*u; 0.1, 1 + y^2",
                             "2 + u^2, 0.3*u, 0; 0.1, 1, 0.2*x; 0, 0.2, 2 + sin(u)"};
  const std::array flux{"u^2/2 + 3*u", "u^2/2 + 3*u, x*u", "u^2/2 + 3*u, x*u, -u"};
  return concat(mesh, " & Equation/Diffusion=", diffusion[dimension - 1],
                " & Equation/Convective flux=", flux[dimension - 1],
                " & Equation/Capacity=1 + u^2 & Equation/Source=sin(u) + u*ux + t & Time/End=1 & "
                "Time/Step=1");
}

const std::array boundaries{
    " & Boundary all/Value=0.3*x + 0.1",
    " & Boundary all/Type=robin & Boundary all/Coefficient=2 + u & Boundary all/Value=nx*u^2",
    " & Boundary all/Type=outflow"};
const std::array forms{
    "sipg", "nipg & Discretization/Penalty=9 + u^2 & Discretization/Numerical flux=central",
    "continuous", "wopnip", "multipenalty & Discretization/multipenalty/Weights=0.1 + x^2, 0.01"};

/// A diffusion in the gradient; on boxes, a contact and a fixed value too, and radial coordinates.
std::string further_models(const std::string &mesh) {
  const bool line = mesh.starts_with("Dimension=1");
  const bool solid = mesh.starts_with("Dimension=3");
  std::string text =
      concat(" & Equation/Diffusion=(1 + u^2)*(1 + ux^2", line ? "" : " + 2*uy^2", ")^0.3");
  if (mesh.find("Subdivisions") == std::string::npos)
    return text;
  text += " & Interface gap/Where=x > 0.3 & Interface gap/Conductance=2 + x + u^2"
          " & Material linear/Where=x > 0.45 & Material linear/Diffusion=3 + u^2"
          " & Material held/Where=x > 0.7";
  text += " & Material held/Fixed value=x*t";
  return text + (solid  ? ""
                 : line ? " & Mesh/Coordinates=spherical"
                        : " & Mesh/Coordinates=cylindrical");
}

/// Every third cell is a front cell, and the trace factors vary from face to face.
Stabilization some_fronts(const DiscreteProblem &problem) {
  const Mesh &mesh = problem.space().mesh();
  Stabilization result{.front_count = 1, .front_cells = {}, .trace_factors = {}};
  for (std::uint32_t cell = 0; cell < mesh.size(); ++cell)
    result.front_cells.push_back(mesh.global_index(cell) % 3 == 0 ? 1 : 0);
  for (const MeshFace &face : mesh.faces())
    result.trace_factors.push_back({2 + pseudo_random(mesh.global_index(face.cells[0])), 1.5});
  return result;
}

class ParallelJacobian : public testing::TestWithParam<std::string> {
protected:
  /// Calls `check(problem, state, direction)` for each form, then for the other boundary types, and
  /// then with further_models(). Every second case has front cells.
  template <typename Check>
  static void for_all_forms(const Check &check) {
    std::vector<std::string> cases;
    for (const char *form : forms)
      cases.push_back(concat(boundaries[0], " & Discretization/Form=", form));
    cases.insert(
        cases.end(),
        {boundaries[1], concat(boundaries[2], " & Discretization/Form=continuous"), boundaries[0]});
    for (const char *form : {forms[0], forms[0], forms[4], forms[1], forms[3]})
      cases.push_back(
          concat(boundaries[0], further_models(GetParam()), " & Discretization/Form=", form));
    for (std::size_t i = 0; i < cases.size(); ++i) {
      const std::string overrides = whole_equation(GetParam()) + cases[i];
      SCOPED_TRACE(overrides);
      const Case c(overrides);
      Vector u = random_vector(c.space().unknowns(), 1);
      u *= 0.3;
      const Stabilization stabilization = i % 2 == 1 ? some_fronts(c.problem) : Stabilization();
      stabilization.average_front_cells(c.space(), u);
      Vector direction = random_vector(c.problem.unknowns(), 3);
      stabilization.average_front_cells(c.space(), direction);
      const Vector history = random_vector(c.space().unknowns(), 2);
      check(c.problem,
            State{.u = &u,
                  .t = 0.5,
                  .rate = 7,
                  .offset = &history,
                  .previous = &history,
                  .stabilization = &stabilization},
            direction);
    }
  }
};
INSTANTIATE_TEST_SUITE_P(Meshes, ParallelJacobian, testing::ValuesIn(mesh_kinds));

TEST_P(ParallelJacobian, IsTheDerivativeOfTheResidual) {
  for_all_forms([](const DiscreteProblem &problem, State state, const Vector &direction) {
    const Vector exact = product(Jacobian(problem, state, {}), direction);
    // Central differences, whose rounding error is about 1e-16 / step.
    constexpr double step = 1e-7;
    std::array<Vector, 2> residuals;
    const Vector &u = *state.u;
    for (int side = 0; side < 2; ++side) {
      Vector moved = u;
      problem.add_correction(moved, side == 0 ? step : -step, direction);
      state.u = &moved;
      compute_residual(problem, state, residuals[side]);
      problem.reduce(residuals[side]);
      state.stabilization->average_front_cells(problem.space(), residuals[side]);
    }
    residuals[0].sadd(0.5 / step, -0.5 / step, residuals[1]);
    EXPECT_LT(relative_distance(residuals[0], exact), 1e-7);
  });
}

/// deal.II assembles with its own shape functions and geometry. It cannot hold hanging triangles,
/// whose matrix comes from the kernels themselves; there, this checks only how it is put together.
TEST_P(ParallelJacobian, AssembledEqualsMatrixFree) {
  for_all_forms([](const DiscreteProblem &problem, const State &state, const Vector &x) {
    if (problem.space().mesh().coarse().cells[0].shape != Shape::triangle) {
      EXPECT_EQ(assembly_objection(problem), "");
    }
    EXPECT_LT(relative_distance(product(assemble(problem, state), x),
                                product(Jacobian(problem, state, {}), x)),
              1e-13);
  });
}

TEST_P(ParallelJacobian, HasTheDiagonalOfItsMatrix) {
  const Case c(GetParam() + " & Equation/Diffusion=2 & Equation/Source=-u & Boundary all/Value=0");
  const Jacobian jacobian(c.problem, {}, {});
  const Buffer<double> diagonal = jacobian.diagonal();
  const Unknowns &unknowns = c.problem.unknowns();
  // The diagonal is approximate where a cell meets itself across a periodic side. The cells of
  // these twelve unknowns do not.
  for (std::uint64_t index = unknowns.global_size() / 3; index < unknowns.global_size() / 3 + 12;
       ++index) {
    Vector unit(unknowns.size());
    const std::uint64_t local = index - (unknowns.size() > 0 ? unknowns.global_index(0) : 0);
    if (local < unit.size())
      unit[local] = 1;
    const double entry = product(jacobian, unit) * unit;
    EXPECT_NEAR(parallel::sum(local < unit.size() ? diagonal[local] : 0.0) / entry, 1, 1e-12);
  }
}

} // namespace
} // namespace saltus::test
