#include <saltus/mesh/faces.h>

#include <algorithm>
#include <memory_resource>
#include <unordered_map>

namespace saltus {
namespace {

/// A leaf's face in the lattice of one tree: of two trees that share it, always the same.
struct LatticeFace {
  std::uint32_t tree;
  std::array<LatticePoint, 4> corners;
  /// The coarse face it lies on, if that is on the boundary.
  const CoarseMesh::Link *boundary = nullptr;
  std::uint16_t interface = no_interface;
};

/// The key by which the two sides of a face find each other: no two faces of a balanced mesh have
/// the same centre.
struct Centre {
  std::uint32_t tree;
  LatticePoint corner_sum;
  bool operator==(const Centre &) const = default;
};

struct CentreHash {
  std::size_t operator()(const Centre &centre) const {
    // 2^64 over the golden ratio, as in Fibonacci hashing.
    constexpr std::uint64_t multiplier = 0x9e3779b97f4a7c15U;
    std::uint64_t hash = centre.tree;
    for (const std::int64_t x : centre.corner_sum)
      hash = hash * multiplier + static_cast<std::uint64_t>(x);
    return hash;
  }
};

Centre centre_of(const LatticeFace &lattice) {
  Centre centre{lattice.tree, {}};
  for (const LatticePoint &corner : lattice.corners)
    for (int d = 0; d < 3; ++d)
      centre.corner_sum[d] += corner[d];
  return centre;
}

/// A point's barycentric coordinate for a corner of a simplex tree, times the lattice's `side`.
std::int64_t barycentric(const LatticePoint &x, int corner, std::int64_t side) {
  return corner == 0 ? side - x[0] - x[1] - x[2] : x[corner - 1];
}

/// The face of the tree that holds a leaf's face, or -1.
int tree_face(Shape shape, int face, const LatticeFace &lattice, std::int64_t side) {
  if (!is_simplex(shape))
    return lattice.corners[0][face / 2] == (face % 2) * side ? face : -1;
  for (int f = 0; f < face_count(shape); ++f)
    if (std::all_of(lattice.corners.begin(), lattice.corners.begin() + dimension_of(shape),
                    [&](const LatticePoint &x) { return barycentric(x, f, side) == 0; }))
      return f;
  return -1;
}

/// A point of a tree's face, in the coordinates of the tree across it.
LatticePoint in_neighbour_tree(const CoarseMesh &coarse, Shape shape, int face,
                               const CoarseMesh::Link &link, const LatticePoint &x,
                               std::int64_t side) {
  const Shape other = coarse.cells[link.cell].shape;
  const auto image = [&](int corner) {
    return reference_corner(other, face_corner(other, link.face, link.corners[corner]));
  };
  const Point origin = image(0);
  LatticePoint y{};
  for (int d = 0; d < 3; ++d)
    y[d] = side * static_cast<int>(origin[d]);
  for (int a = 0; a + 1 < coarse.dimension; ++a) {
    const std::int64_t along = is_simplex(shape)
                                   ? barycentric(x, face_corner(shape, face, a + 1), side)
                                   : x[a < face / 2 ? a : a + 1];
    const Point end = image(a + 1);
    for (int d = 0; d < 3; ++d)
      y[d] += along * static_cast<int>(end[d] - origin[d]);
  }
  return y;
}

/// A face of the leaf with these corners. One between two trees is given in the first of them.
LatticeFace lattice_face(const CoarseMesh &coarse, std::uint32_t tree,
                         const LatticeCorners &corners, int face) {
  const CoarseMesh::Cell &root = coarse.cells[tree];
  const int count = corner_count(face_shape(root.shape));
  const std::int64_t side = std::int64_t{1} << max_level(coarse.dimension);
  LatticeFace lattice{tree, {}};
  for (int i = 0; i < count; ++i)
    lattice.corners[i] = corners[face_corner(root.shape, face, i)];
  const int outer = tree_face(root.shape, face, lattice, side);
  if (outer < 0)
    return lattice;
  const CoarseMesh::Link &link = root.links[outer];
  lattice.interface = link.interface;
  if (link.cell == CoarseMesh::none) {
    lattice.boundary = &link;
  } else if (std::pair(link.cell, int{link.face}) < std::pair(tree, outer)) {
    lattice.tree = link.cell;
    for (int i = 0; i < count; ++i)
      lattice.corners[i] =
          in_neighbour_tree(coarse, root.shape, outer, link, lattice.corners[i], side);
  }
  return lattice;
}

/// Where `part` lies on `whole`, which is face number `face` of its cell.
Placement placement_on(int dimension, const LatticeFace &part, const LatticeFace &whole, int face) {
  Placement placement{.face = static_cast<std::uint8_t>(face)};
  if (part.corners == whole.corners)
    return placement;
  // Try each code a + 3 b of Placement::corners. On an edge, b is 0.
  const auto &w = whole.corners;
  for (int i = 0; i < dimension; ++i)
    for (int code = 0; code < (dimension == 3 ? 9 : 3); ++code) {
      bool here = true;
      for (int d = 0; d < 3; ++d)
        here = here && 2 * (part.corners[i][d] - w[0][d]) ==
                           code % 3 * (w[1][d] - w[0][d]) + code / 3 * (w[2][d] - w[0][d]);
      if (here)
        placement.corners[i] = code;
    }
  return placement;
}

/// Whether a leaf's face is part of its parent's face of the same number.
bool on_parent_face(Shape shape, const Leaf &leaf, int face) {
  if (leaf.level == 0 || shape == Shape::interval || shape == Shape::tetrahedron)
    return false;
  const int child = leaf.child_number(dimension_of(shape), leaf.level);
  return is_simplex(shape) ? child < 3 && child != face : (child >> (face / 2) & 1) == face % 2;
}

/// One side of a face: a cell, and which of its faces.
struct LeafFace {
  std::uint32_t cell;
  std::uint8_t face;
  LatticeFace lattice;
};

/// `first` is the whole face of its cell.
MeshFace face_between(int dimension, const LeafFace &first, const LeafFace &second, bool hanging) {
  return {.cells = {first.cell, second.cell},
          .placements = {Placement{.face = first.face},
                         placement_on(dimension, first.lattice, second.lattice, second.face)},
          .interface = first.lattice.interface,
          .hanging = hanging};
}

} // namespace

AffineMap Placement::map_to_cell(Shape cell_shape) const {
  const int dimension = dimension_of(cell_shape);
  const auto corner = [&](int i) {
    return reference_corner(cell_shape, face_corner(cell_shape, face, i));
  };
  AffineMap whole{.origin = corner(0)};
  for (int a = 0; a + 1 < dimension; ++a)
    for (int d = 0; d < dimension; ++d)
      whole.axes[a][d] = corner(a + 1)[d] - whole.origin[d];
  const auto point = [&](int i) {
    const int b = corners[i] / 3;
    return whole({0.5 * (corners[i] % 3), 0.5 * b, 0});
  };
  AffineMap part{.origin = point(0)};
  for (int a = 0; a + 1 < dimension; ++a)
    for (int d = 0; d < dimension; ++d)
      part.axes[a][d] = point(a + 1)[d] - part.origin[d];
  return part;
}

FaceName name_of_face(const CoarseMesh &coarse, std::uint32_t tree,
                      const std::array<LatticePoint, 4> &corners, int face) {
  const LatticeFace lattice =
      lattice_face(coarse, tree, {corners[0], corners[1], corners[2], corners[3]}, face);
  FaceName name{lattice.tree};
  for (int i = 0; i < 3; ++i)
    for (const std::int64_t coordinate : lattice.corners[i])
      name[i + 1] = name[i + 1] << (max_level(3) + 1U) | static_cast<std::uint64_t>(coordinate);
  std::sort(name.begin() + 1, name.end());
  return name;
}

std::vector<MeshFace> find_faces(const CoarseMesh &coarse, std::span<const Leaf> leaves) {
  const int dimension = coarse.dimension;
  std::vector<MeshFace> faces;
  faces.reserve(leaves.size() * (dimension + 1));
  // A side leaves the table when the other one turns up, so the table holds only the curve's
  // frontier.
  std::pmr::unsynchronized_pool_resource pool;
  std::pmr::unordered_map<Centre, LeafFace, CentreHash> unmatched(&pool);
  for (std::uint32_t cell = 0; cell < leaves.size(); ++cell) {
    const Leaf &leaf = leaves[cell];
    const Shape shape = coarse.cells[leaf.tree].shape;
    const LatticeCorners corners = lattice_corners(shape, leaf);
    for (int f = 0; f < face_count(shape); ++f) {
      const LeafFace side{cell, static_cast<std::uint8_t>(f),
                          lattice_face(coarse, leaf.tree, corners, f)};
      if (side.lattice.boundary != nullptr) {
        faces.push_back({.cells = {cell, MeshFace::none},
                         .placements = {Placement{.face = side.face}, Placement{}},
                         .boundary = side.lattice.boundary->boundary});
      } else if (const auto [twin, is_new] = unmatched.try_emplace(centre_of(side.lattice), side);
                 !is_new) {
        const LeafFace &other = twin->second;
        const bool other_first = leaves[other.cell].level != leaf.level
                                     ? leaves[other.cell].level > leaf.level
                                     : leaves[other.cell] <= leaf;
        faces.push_back(other_first ? face_between(dimension, other, side, false)
                                    : face_between(dimension, side, other, false));
        unmatched.erase(twin);
      }
    }
  }

  // What is left hangs, or lies at the far side of the ghosts. A fine side finds the coarse one by
  // its parent's face. These faces are then sorted, so that the table's order does not matter.
  const auto conforming = static_cast<std::ptrdiff_t>(faces.size());
  for (const auto &[centre, side] : unmatched) {
    const Leaf &leaf = leaves[side.cell];
    const Shape shape = coarse.cells[leaf.tree].shape;
    if (!on_parent_face(shape, leaf, side.face))
      continue;
    const LatticeCorners parent = lattice_corners(shape, leaf.parent(dimension));
    const auto coarser =
        unmatched.find(centre_of(lattice_face(coarse, leaf.tree, parent, side.face)));
    if (coarser != unmatched.end())
      faces.push_back(face_between(dimension, side, coarser->second, true));
  }
  std::sort(faces.begin() + conforming, faces.end(), [](const MeshFace &a, const MeshFace &b) {
    return std::pair(a.cells[0], a.placements[0].face) <
           std::pair(b.cells[0], b.placements[0].face);
  });
  return faces;
}

} // namespace saltus
