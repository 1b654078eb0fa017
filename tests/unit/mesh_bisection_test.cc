#include "case.h"

#include <saltus/mesh/bisection.h>
#include <saltus/mesh/distribution.h>

#include <set>

namespace saltus::test {
namespace {

/// The squares of the edges' lengths in a skewed metric, sorted and over the longest.
std::array<long, 6> similarity_class(const MarkedTetrahedron &cell) {
  std::vector<double> squares;
  for (int i = 0; i < 4; ++i)
    for (int j = 0; j < i; ++j) {
      Point edge{};
      for (int d = 0; d < 3; ++d)
        edge[d] = static_cast<double>(cell.corners[i][d] - cell.corners[j][d]);
      squares.push_back(std::pow(edge[0] + 0.31 * edge[1], 2) +
                        std::pow(0.83 * edge[1] - 0.17 * edge[2], 2) + std::pow(1.21 * edge[2], 2));
    }
  std::ranges::sort(squares);
  std::array<long, 6> key{};
  for (std::size_t i = 0; i < key.size(); ++i)
    key[i] = std::lround(1e6 * squares[i] / squares.back());
  return key;
}

TEST(Bisection, MakesAtMost72ShapesAtAnyDepth) {
  const Case c("Dimension=3 & Mesh/Geometry=ball & Mesh/Cell shape=simplex & "
               "Adaptivity/Tolerance=1 & Discretization/Degree=1");
  for (const Leaf &root : c.space().mesh().owned_leaves()) {
    std::set<std::array<long, 6>> shapes;
    for (std::uint64_t path = 0; path < 100; ++path) {
      MarkedTetrahedron cell = MarkedTetrahedron::of(root);
      for (int level = 0; level < 3 * max_level(3) - 3; ++level) {
        cell = cell.child(pseudo_random(64 * path + level) > 0 ? 1 : 0);
        shapes.insert(similarity_class(cell));
      }
    }
    EXPECT_LE(shapes.size(), 72);
  }
}

/// Refines cells at random, the same on any number of ranks, and none in a negative `round`. The
/// rest get the change `others`.
std::shared_ptr<const Space> randomly_adapted(const Case &c, const Space &space, int round,
                                              Change others) {
  const Mesh &mesh = space.mesh();
  std::vector<Change> changes;
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell)
    changes.push_back(round >= 0 && pseudo_random(8 * mesh.global_index(cell) + round) > 0.85
                          ? Change::refine
                          : others);
  const std::vector<Leaf> leaves = mesh.domain().forest->adapt(mesh, changes);
  return c.model.make_space(
      balance_load(mesh.domain(), leaves, std::vector<std::uint8_t>(leaves.size(), 1)));
}

/// A sum of areas of the boundary faces, in the coordinates of their coarse cells. Refinement keeps
/// it, unless a cell misses its neighbour and so counts an interior face.
double boundary_measure(const Space &space) {
  double sum = 0;
  for (const MeshFace &face : space.mesh().faces())
    if (face.at_boundary()) {
      const Leaf &leaf = space.mesh().leaves()[face.cells[0]];
      const LatticeCorners corners = lattice_corners(Shape::tetrahedron, leaf);
      std::array<Point, 2> edges{};
      for (int e = 0; e < 2; ++e)
        for (int d = 0; d < 3; ++d)
          edges[e][d] = std::ldexp(
              corners[face_corner(Shape::tetrahedron, face.placements[0].face, e + 1)][d] -
                  corners[face_corner(Shape::tetrahedron, face.placements[0].face, 0)][d],
              -max_level(3));
      double largest = 0;
      for (int d = 0; d < 3; ++d)
        largest = std::max(largest, std::abs(edges[0][d] * edges[1][(d + 1) % 3] -
                                             edges[1][d] * edges[0][(d + 1) % 3]));
      sum += largest;
    }
  return parallel::sum(sum);
}

TEST(ParallelBisection, MeshesConformAndCoarsenBackToTheFirst) {
  for (const std::string mesh :
       {"Geometry=ball", "Geometry=L-shape", "Subdivisions=3,1,2 & Mesh/Periodic=x,y"}) {
    const Case c("Dimension=3 & Mesh/Cell shape=simplex & Adaptivity/Tolerance=1 & "
                 "Discretization/Degree=1 & Mesh/" +
                 mesh);
    auto space = c.problem.shared_space();
    std::uint64_t most = 0;
    for (int round = 0; round < 5; ++round) {
      space = randomly_adapted(c, *space, round, round == 3 ? Change::coarsen : Change::keep);
      EXPECT_FALSE(space->mesh().has_hanging_faces()) << mesh;
      EXPECT_EQ(boundary_measure(*space), boundary_measure(c.space())) << mesh;
      most = std::max(most, space->mesh().global_count());
    }
    EXPECT_GT(most, 4 * c.space().mesh().global_count()) << mesh;
    for (int round = 0; round < 12; ++round)
      space = randomly_adapted(c, *space, -1, Change::coarsen);
    EXPECT_EQ(space->mesh().global_count(), c.space().mesh().global_count()) << mesh;
  }
}

TEST(ParallelBisection, OneLocalRefinementHalvesTheSize) {
  const Case c("Dimension=3 & Mesh/Cell shape=simplex & Discretization/Degree=1 & "
               "Mesh/Refine where=x+y+z<1e-9 & Mesh/Local refinements=12");
  const std::vector<double> &diameters = c.space().diameters();
  EXPECT_NEAR(parallel::min(*std::ranges::min_element(diameters)), std::sqrt(3) / 4096, 1e-12);
  EXPECT_LT(c.space().mesh().global_count(), 2000);
}

} // namespace
} // namespace saltus::test
