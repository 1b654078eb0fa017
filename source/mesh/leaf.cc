#include <saltus/mesh/leaf.h>

#include <saltus/base/assertions.h>
#include <saltus/mesh/bisection.h>

#include <algorithm>

namespace saltus {
namespace {

/// Each corner of a child is the midpoint of two corners of its parent, written as two decimal
/// digits: 12 lies between corners 1 and 2, 3 between 0 and 3, and 11 is corner 1 itself.
/// Tetrahedra that are not bisected follow Bey (Computing 55, 1995): all descendants fall into
/// three similarity classes.
constexpr std::array<std::array<int, 4>, 4> triangle_children{
    {{0, 1, 2}, {1, 11, 12}, {2, 12, 22}, {12, 2, 1}}};
constexpr std::array<std::array<int, 4>, 8> tetrahedron_children{{{0, 1, 2, 3},
                                                                  {1, 11, 12, 13},
                                                                  {2, 12, 22, 23},
                                                                  {3, 13, 23, 33},
                                                                  {1, 2, 3, 13},
                                                                  {1, 2, 12, 13},
                                                                  {2, 3, 13, 23},
                                                                  {2, 12, 13, 23}}};

LatticeCorners simplex_corners(int dimension, const Leaf &leaf) {
  LatticeCorners corners{};
  for (int d = 0; d < dimension; ++d)
    corners[d + 1][d] = std::int64_t{1} << max_level(dimension);
  for (int level = 1; level <= leaf.level; ++level) {
    const int child = leaf.child_number(dimension, level);
    const auto &pairs = dimension == 2 ? triangle_children[child] : tetrahedron_children[child];
    const std::array<LatticePoint, 4> parent{corners[0], corners[1], corners[2], corners[3]};
    for (int i = 0; i <= dimension; ++i)
      for (int d = 0; d < 3; ++d)
        corners[i][d] = (parent[pairs[i] / 10][d] + parent[pairs[i] % 10][d]) / 2;
  }
  return corners;
}

/// The corners of a bisected leaf in the lattice of its ancestor on a level.
LatticeCorners bisected_corners(const Leaf &leaf, int ancestor_level) {
  MarkedTetrahedron cell = MarkedTetrahedron::of(leaf, ancestor_level);
  cell.corners = MarkedTetrahedron::of(leaf, 0).corners;
  for (int level = ancestor_level + 1; level <= leaf.level; ++level)
    cell = cell.child(leaf.child_number(3, level));
  LatticeCorners corners{};
  std::ranges::copy(cell.corners, corners.begin());
  return corners;
}

} // namespace

LatticeCorners lattice_corners(Shape shape, const Leaf &leaf) {
  const int dimension = dimension_of(shape);
  if (leaf.is_bisected())
    return bisected_corners(leaf, 0);
  if (is_simplex(shape))
    return simplex_corners(dimension, leaf);
  LatticePoint origin{};
  for (int level = 1; level <= leaf.level; ++level)
    for (int d = 0, child = leaf.child_number(dimension, level); d < dimension; ++d)
      origin[d] |= std::int64_t{child >> d & 1} << (max_level(dimension) - level);
  LatticeCorners corners;
  for (int i = 0; i < 8; ++i)
    for (int d = 0; d < 3; ++d)
      corners[i][d] = origin[d] + (std::int64_t{i >> d & 1} << (max_level(dimension) - leaf.level));
  return corners;
}

Leaf hypercube_leaf(int dimension, std::uint32_t tree, const LatticePoint &origin, int level) {
  Leaf leaf{tree, 0, static_cast<std::uint8_t>(level)};
  for (int bit = max_level(dimension) - level; bit < max_level(dimension); ++bit)
    for (int d = 0; d < dimension; ++d)
      leaf.path |= static_cast<std::uint64_t>(origin[d] >> bit & 1) << (dimension * bit + d);
  return leaf;
}

AffineMap map_to_ancestor(Shape shape, const Leaf &leaf, int ancestor_level) {
  SALTUS_ASSERT(ancestor_level >= 0 && ancestor_level <= leaf.level);
  const int dimension = dimension_of(shape);
  // Regular refinement is the same on each level, so the rest of the path is a leaf of the
  // ancestor.
  const LatticeCorners corners =
      leaf.is_bisected()
          ? bisected_corners(leaf, ancestor_level)
          : lattice_corners(
                shape,
                {0, (leaf.path << dimension * ancestor_level) & (Leaf{}.extent(dimension) - 1),
                 static_cast<std::uint8_t>(leaf.level - ancestor_level)});
  const double unit = 1.0 / static_cast<double>(std::int64_t{1} << max_level(dimension));
  AffineMap map;
  for (int d = 0; d < dimension; ++d) {
    map.origin[d] = unit * static_cast<double>(corners[0][d]);
    for (int a = 0; a < dimension; ++a)
      map.axes[a][d] =
          unit * static_cast<double>(corners[axis_corner(shape, a)][d] - corners[0][d]);
  }
  return map;
}

} // namespace saltus
