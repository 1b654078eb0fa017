#include "case.h"

#include <saltus/adaptivity/transfer.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/storage.h>

#include <numbers>

namespace saltus::test {
namespace {

class ParallelMeshes : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Kinds, ParallelMeshes, testing::ValuesIn(mesh_kinds));

/// Refines a tenth of the cells at random, and with `coarsen` coarsens others. Tetrahedra that are
/// not bisected can only be refined all together.
Layout randomly_adapted(const Space &space, std::uint64_t seed, bool coarsen) {
  const Mesh &mesh = space.mesh();
  std::vector<Change> changes;
  std::vector<std::uint8_t> degrees;
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell) {
    const double draw = pseudo_random(mesh.global_index(cell) + (seed << 32U));
    const bool may_coarsen = coarsen && mesh.leaves()[cell].level > 0;
    const bool is_uniform =
        mesh.shape(cell) == Shape::tetrahedron && !mesh.leaves()[cell].is_bisected();
    changes.push_back(draw > 0.8 || is_uniform ? Change::refine
                      : may_coarsen            ? Change::coarsen
                                               : Change::keep);
    degrees.push_back(space.element(cell).degree());
  }
  const std::vector<Leaf> leaves = mesh.domain().forest->adapt(mesh, changes);
  return balance_load(mesh.domain(), leaves,
                      inherit_labels(mesh.dimension(), mesh.owned_leaves(), degrees, leaves));
}

/// At least the largest jump of `u` at the quadrature points of interior faces. Collective.
double largest_jump(const DiscreteProblem &problem, const Vector &u) {
  Evaluator values(problem, {.u = &u});
  const Formulas jump({abs(Expression(Variable::u) - slot::other_u)});
  double most = 0;
  for (const FaceBatch &batch : problem.space().face_batches())
    if (!batch.at_boundary()) {
      values.run(jump, batch, problem.rule(batch));
      most = std::max(most, lane_sum(values.greatest(0), lanes));
    }
  return parallel::max(most);
}

TEST_P(ParallelMeshes, BothSidesOfAFaceMeet) {
  const Case c(GetParam() + " & Discretization/Degree=3");
  const bool periodic = c.space().mesh().coarse().periodic[1];
  std::array geometry{c.space().geometry(), c.space().geometry()};
  for (const FaceBatch &batch : c.space().face_batches()) {
    if (batch.at_boundary())
      continue;
    for (int side = 0; side < 2; ++side)
      geometry[side].reinit(batch.sides[side], c.problem.rule(batch), batch.placements[side]);
    for (int d = 0; d < c.space().dimension(); ++d)
      for (unsigned q = 0; q < geometry[0].size(); ++q) {
        const double gap = (geometry[0].x(d)[q] - geometry[1].x(d)[q])[batch.count() - 1];
        EXPECT_NEAR(periodic && d == 1 ? std::remainder(gap, 1) : gap, 0, 1e-13);
        EXPECT_NEAR((geometry[0].normal(d)[q] + geometry[1].normal(d)[q])[0], 0, 1e-11);
      }
  }
}

TEST_P(ParallelMeshes, ContinuousFunctionsDoNotJumpOnRandomMeshes) {
  const Case c(GetParam() + " & Discretization/Degree=3");
  auto space = c.problem.shared_space();
  for (int round = 0; round < (space->dimension() == 3 ? 1 : 3); ++round) {
    space = c.model.make_space(randomly_adapted(*space, round, round == 2));
    const Unknowns shared = Unknowns::continuous(space->mesh(), 3, std::vector<bool>(6));
    Vector u(space->size());
    add_expanded(shared, random_vector(shared, 1).data(), u.data());
    EXPECT_GT(u.linfty_norm(), 0.5);
    EXPECT_LT(largest_jump(DiscreteProblem(c.model.solved_form(), space), u), 1e-11);
  }
}

TEST_P(ParallelMeshes, TransferKeepsTheIntegral) {
  const Case c(GetParam());
  auto space = c.problem.shared_space();
  Vector u = random_vector(space->unknowns(), 2);
  const double before = integral(*space, u);
  for (int round = 0; round < (space->dimension() == 3 ? 1 : 4); ++round) {
    const auto next = c.model.make_space(randomly_adapted(*space, round, round % 2 == 1));
    const auto amounts = [&](const std::shared_ptr<const Space> &on, const Vector &function) {
      Method exact = c.problem.method();
      exact.quadrature_degree = 9;
      return cell_integrals({c.model.form().variant(c.model.problem(), exact), on}, function);
    };
    const std::vector<double> old_amounts = amounts(space, u);
    u = transfer(*space, {&u}, *next)[0];
    add_to_cells(*next,
                 conserving_shifts(space->mesh(), old_amounts, next->mesh(), amounts(next, u),
                                   next->volumes()),
                 u);
    space = next;
    EXPECT_NEAR(integral(*space, u), before, 1e-13);
  }
}

TEST_P(ParallelMeshes, RefiningAndCoarseningAgainChangesNothing) {
  const Case c(GetParam());
  const Vector u = random_vector(c.space().unknowns(), 3);
  const auto fine = c.model.make_space(randomly_adapted(c.space(), 5, false));
  const Vector refined = from_leaf_data(to_leaf_data(c.space(), {&u}), *fine, 1)[0];
  EXPECT_LT(relative_distance(from_leaf_data(to_leaf_data(*fine, {&refined}), c.space(), 1)[0], u),
            1e-12);
}

TEST(ParallelGeometry, RoundShapesHaveTheirVolumes) {
  constexpr double pi = std::numbers::pi;
  for (const char *cells : {"hypercube", "simplex"}) {
    const std::string common = concat(
        "Discretization/Degree=4 & Mesh/Refinements=1 & Mesh/Radius=2 & Mesh/Cell shape=", cells,
        " & Mesh/Geometry=");
    EXPECT_NEAR(Case(common + "ball & Mesh/Refinements=3").space().measure(), 4 * pi, 1e-6);
    EXPECT_NEAR(Case(common + "shell & Mesh/Refinements=3").space().measure(), 3.75 * pi, 1e-6);
    EXPECT_NEAR(Case(common + "ball & Dimension=3").space().measure(), 32 * pi / 3, 5e-3);
    EXPECT_NEAR(Case(common + "shell & Dimension=3").space().measure(), 31.5 * pi / 3, 5e-3);
  }
}

TEST(ParallelGeometry, ContinuousSpacesHaveTheirDimension) {
  const std::string box = "Discretization/Form=continuous & Discretization/Degree=3 & Dimension=3 "
                          "& Mesh/Subdivisions=2,3,1";
  EXPECT_EQ(Case(box).problem.unknowns().global_size(), 7 * 10 * 4);
  EXPECT_EQ(Case(box + " & Mesh/Periodic=x,z").problem.unknowns().global_size(), 6 * 10 * 3);
  EXPECT_EQ(Case(box + " & Mesh/Periodic=y & Mesh/Cell shape=simplex & Mesh/Refinements=1")
                .problem.unknowns()
                .global_size(),
            13 * 18 * 7);
}

TEST(Tetrahedra, KeepTheirShapeUnderRefinement) {
  const auto worst_shape = [](int refinements) {
    const Case c(concat(
        "Dimension=3 & Mesh/Cell shape=simplex & Discretization/Degree=1 & Mesh/Refinements=",
        refinements));
    double worst = 0;
    for (std::uint32_t cell = 0; cell < c.space().mesh().owned_count(); ++cell)
      worst = std::max(worst, std::pow(c.space().diameters()[cell], 3) / c.space().volumes()[cell]);
    return worst;
  };
  EXPECT_NEAR(worst_shape(4), worst_shape(0), 1e-9);
}

} // namespace
} // namespace saltus::test
