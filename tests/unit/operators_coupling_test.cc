#include "case.h"

#include <saltus/operators/kernels/residual.h>

namespace saltus::test {
namespace {

/// Each law depends on both fields, and each has boundaries of another type.
std::string two_fields(const std::string &mesh, const std::string &form, std::size_t variant) {
  const std::array boundaries{
      "Field a/Boundary all/Value=0.3*x & Field b/Boundary all/Value=0.1",
      "Field a/Boundary all/Type=outflow & Field b/Boundary all/Value=x",
      "Field a/Boundary all/Value=x & Field b/Boundary all/Type=robin & "
      "Field b/Boundary all/Coefficient=2 + a & Field b/Boundary all/Value=nx*a*b"};
  return concat(
      mesh, " & Discretization/Form=", form, " & Time/End=1 & Time/Step=1 & Fields=a,b & ",
      boundaries[variant % boundaries.size()],
      " & Field a/Equation/Diffusion=if(x<0.4, 1, 3)*(3 + a*b)"
      " & Field a/Equation/Cross diffusion b=(2 + a)*(3 + b) + x"
      " & Field a/Equation/Storage=2*a + a*b^2 & Field a/Equation/Source=sin(a*b) + dx(b)^2"
      " & Field b/Equation/Capacity=2 + a & Field b/Equation/Diffusion=2 + a^2"
      " & Field b/Equation/Cross diffusion a=0.3 & Field b/Equation/Source=(2 + a)*dx(b)");
}

Vector residual_of(const DiscreteSystem &system, std::size_t field, const Fields &u) {
  Vector residual;
  compute_residual(system[field], system.at(States(2, {.rate = 2}), u)[field], residual);
  system[field].reduce(residual);
  return residual;
}

Vector product(const DiscreteSystem &system, std::size_t row, const Fields &u,
               const Fields &direction, bool assembled) {
  const DiscreteProblem &problem = system[row];
  const State state = system.at(States(2, {.rate = 2}), u)[row];
  const Unknowns all_free = Unknowns::continuous(
      system.space().mesh(), 2, std::vector<bool>(problem.problem().boundaries.size()));
  Vector sum(direction[0].size());
  Vector part = sum;
  Jacobian(problem, state, {.assembled = assembled}).vmult(sum, direction[row]);
  for (int column = 0; column < 2; ++column)
    if (problem.weak_form().coupling(column).exists) {
      Jacobian(problem, state,
               {.assembled = assembled,
                .purpose = coupling_to(column),
                .unknowns = problem.is_continuous() ? &all_free : nullptr})
          .vmult(part, direction[column]);
      sum += part;
    }
  for (const std::uint32_t index : problem.unknowns().fixed())
    sum[index] = 0;
  return sum;
}

class ParallelCoupling : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Meshes, ParallelCoupling, testing::ValuesIn(mesh_kinds));

TEST_P(ParallelCoupling, TheBlocksAreTheDerivativeOfTheResidual) {
  std::size_t variant = GetParam().size();
  for (const char *form : {"sipg", "nipg", "continuous", "wopsip", "wopnip"}) {
    const Case c(two_fields(GetParam(), form, variant++));
    const DiscreteSystem system(c.model.solved_forms(), c.problem.shared_space());
    const Fields direction{random_vector(system[0].unknowns(), 1),
                           random_vector(system[1].unknowns(), 2)};
    const auto moved = [&](double step) {
      Fields u(2, Vector(system.space().size()));
      for (std::size_t i = 0; i < 2; ++i) {
        system[i].add_correction(u[i], 0.2, random_vector(system[i].unknowns(), 3 + i));
        system[i].add_correction(u[i], step, direction[i]);
      }
      return u;
    };
    constexpr double step = 1e-8;
    for (std::size_t row = 0; row < 2; ++row) {
      Vector difference = residual_of(system, row, moved(step));
      difference -= residual_of(system, row, moved(-step));
      difference *= 0.5 / step;
      const Vector matrix_free = product(system, row, moved(0), direction, false);
      EXPECT_LT(relative_distance(matrix_free, difference), 1e-6) << form << row;
      EXPECT_LT(relative_distance(product(system, row, moved(0), direction, true), matrix_free),
                1e-10)
          << form << row;
    }
  }
}

TEST(Coupling, OnlyBlocksThatAreNotZeroExist) {
  const Case c("Fields=a,b,c & Field a/Equation/Source=b & Field c/Equation/Diffusion=1 + c^2");
  for (std::size_t row = 0; row < 3; ++row)
    for (int column = 0; column < 3; ++column)
      EXPECT_EQ(c.model.form(row).coupling(column).exists, row == 0 && column == 1);
}

} // namespace
} // namespace saltus::test
