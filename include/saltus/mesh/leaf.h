#pragma once

#include <saltus/base/assertions.h>
#include <saltus/mesh/shape.h>

#include <compare>
#include <cstdint>

namespace saltus {

/// The deepest refinement of a coarse cell; in 2D and 3D, p4est's limit.
constexpr int max_level(int dimension) { return dimension == 3 ? 18 : 29; }

/// A cell of the refined mesh. Leaves sort along a space-filling curve, and a leaf means the same
/// cell on any number of ranks.
struct Leaf {
  /// The coarse cell.
  std::uint32_t tree = 0;
  /// The child taken on each level, in bits_per_level(), the first in the highest bits.
  std::uint64_t path = 0;
  std::uint8_t level = 0;
  /// Zero, unless each level is a bisection of a tetrahedron: then it tells how its tree is cut.
  std::uint8_t marks = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads a defaulted comparison.
  std::strong_ordering operator<=>(const Leaf &) const = default;

  bool is_bisected() const { return marks != 0; }
  /// The bits of `path` for each level: a cell has 2^bits children.
  int bits_per_level(int dimension) const { return is_bisected() ? 1 : dimension; }
  /// The levels of refinement that halve all edges of a cell.
  int levels_per_halving() const { return is_bisected() ? 3 : 1; }
  /// How often the size of the coarse cell was halved, rounded down.
  int whole_halvings() const { return level / levels_per_halving(); }
  /// How often the size of the coarse cell was halved, counting a halving that has only begun.
  int halvings() const { return (level + levels_per_halving() - 1) / levels_per_halving(); }

  /// The length of this cell's stretch of the curve.
  std::uint64_t extent(int dimension) const {
    SALTUS_ASSERT(bits_per_level(dimension) * level <= dimension * max_level(dimension));
    return std::uint64_t{1} << (dimension * max_level(dimension) -
                                bits_per_level(dimension) * level);
  }
  /// Which child the ancestor on level `at` is of its parent.
  int child_number(int dimension, int at) const {
    const int bits = bits_per_level(dimension);
    return static_cast<int>(path >> (dimension * max_level(dimension) - bits * at) &
                            ((1U << bits) - 1));
  }
  Leaf child(int dimension, int number) const {
    return {tree, path + number * (extent(dimension) >> bits_per_level(dimension)),
            static_cast<std::uint8_t>(level + 1), marks};
  }
  /// The cell on level `at` that contains this one.
  Leaf ancestor(int dimension, int at) const {
    SALTUS_ASSERT(at <= level);
    Leaf result{tree, path, static_cast<std::uint8_t>(at), marks};
    result.path &= ~(result.extent(dimension) - 1);
    return result;
  }
  Leaf parent(int dimension) const { return ancestor(dimension, level - 1); }
  /// Whether this cell ends before `other` begins.
  bool precedes(int dimension, const Leaf &other) const {
    return tree != other.tree ? tree < other.tree : path + extent(dimension) <= other.path;
  }
};

/// Exact reference coordinates in a tree, whose sides have the length 2^max_level.
using LatticePoint = std::array<std::int64_t, 3>;
using LatticeCorners = std::array<LatticePoint, 8>;

/// A leaf's corners in its tree. Only the first corner_count(shape) have a meaning.
LatticeCorners lattice_corners(Shape shape, const Leaf &leaf);
/// The hypercube of a level that contains the lattice point `origin`, usually its first corner.
Leaf hypercube_leaf(int dimension, std::uint32_t tree, const LatticePoint &origin, int level);

/// An affine map, x -> origin + sum of x[a] axes[a].
struct AffineMap {
  Point origin{};
  std::array<Point, 3> axes{};

  Point operator()(const Point &x) const {
    Point image = origin;
    for (int a = 0; a < 3; ++a)
      for (int d = 0; d < 3; ++d)
        image[d] += x[a] * axes[a][d];
    return image;
  }
};

/// From the reference coordinates of a leaf to those of its ancestor on `ancestor_level`.
AffineMap map_to_ancestor(Shape shape, const Leaf &leaf, int ancestor_level = 0);

} // namespace saltus
