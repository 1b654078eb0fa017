#include <saltus/mesh/bisection.h>

#include <saltus/base/assertions.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

namespace saltus {
namespace {

/// The corners at the ends of each edge of a tetrahedron.
constexpr std::array<std::array<std::uint8_t, 2>, 6> edges{
    {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}}};

/// The corner that is none of three different ones: the four numbers add up to 6.
std::uint8_t remaining_corner(int a, int b, int c) { return 6 - a - b - c; }

/// Decodes Leaf::marks = 1 + e + 6 (a + 4 b). Here e is the edge that is cut, and a and b are the
/// apexes of the faces opposite its first and second end. The other two faces are cut at e.
MarkedTetrahedron root_tetrahedron(std::uint8_t marks) {
  MarkedTetrahedron cell;
  for (int d = 0; d < 3; ++d)
    cell.corners[d + 1][d] = std::int64_t{1} << max_level(3);
  const int code = marks - 1;
  const auto [a, b] = cell.edge = edges[code % 6];
  for (int face = 0; face < 4; ++face)
    cell.apexes[face] = face == a   ? code / 6 % 4
                        : face == b ? code / 24
                                    : remaining_corner(a, b, face);
  return cell;
}

/// Orders all edges strictly by their lengths and then by their ends, alike for each cell that has
/// one.
class EdgeOrder {
public:
  explicit EdgeOrder(const CoarseMesh &coarse) : coarse_(coarse) {
    // Across periodic sides, the lengths of one edge differ by rounding: the first one met counts.
    for (std::size_t c = 0; !coarse.periodic_twins.empty() && c < coarse.cells.size(); ++c)
      for (const auto &[a, b] : edges)
        lengths_.try_emplace(ends(coarse.cells[c], a, b), length(coarse.cells[c], a, b));
  }

  /// The longest of a cell's edges that do not end at the corner `left_out`.
  std::size_t longest(const CoarseMesh::Cell &cell, int left_out = -1) const {
    const auto key = [&](const std::array<std::uint8_t, 2> &edge) {
      const auto [a, b] = edge;
      return std::tuple(a != left_out && b != left_out,
                        lengths_.empty() ? length(cell, a, b) : lengths_.at(ends(cell, a, b)),
                        ends(cell, a, b), Ends(std::minmax({cell.corners[a], cell.corners[b]})));
    };
    return std::ranges::max_element(edges, {}, key) - edges.begin();
  }

private:
  using Ends = std::pair<std::uint32_t, std::uint32_t>;

  Ends ends(const CoarseMesh::Cell &cell, int a, int b) const {
    return std::minmax({coarse_.twin_of(cell.corners[a]), coarse_.twin_of(cell.corners[b])});
  }

  double length(const CoarseMesh::Cell &cell, int a, int b) const {
    const Point &x = coarse_.vertices[cell.corners[a]];
    const Point &y = coarse_.vertices[cell.corners[b]];
    return std::hypot(x[0] - y[0], x[1] - y[1], x[2] - y[2]);
  }

  const CoarseMesh &coarse_;
  std::map<Ends, double> lengths_;
};

/// Leaf::marks for a coarse cell: see root_tetrahedron().
std::uint8_t marks_of(const EdgeOrder &order, const CoarseMesh::Cell &cell) {
  const std::size_t edge = order.longest(cell);
  const auto apex = [&](int face) {
    const auto [a, b] = edges[order.longest(cell, face)];
    return remaining_corner(a, b, face);
  };
  return 1 + edge + std::size_t{6} * (apex(edges[edge][0]) + 4 * apex(edges[edge][1]));
}

} // namespace

MarkedTetrahedron MarkedTetrahedron::of(const Leaf &leaf) { return of(leaf, leaf.level); }

MarkedTetrahedron MarkedTetrahedron::of(const Leaf &leaf, int level) {
  SALTUS_ASSERT(leaf.is_bisected());
  MarkedTetrahedron cell = root_tetrahedron(leaf.marks);
  for (int at = 1; at <= level; ++at)
    cell = cell.child(leaf.child_number(3, at));
  return cell;
}

MarkedTetrahedron MarkedTetrahedron::child(int number) const {
  const std::uint8_t kept = edge[number];
  const std::uint8_t replaced = edge[1 - number];
  const bool is_planar = apexes[kept] == apexes[replaced];
  MarkedTetrahedron result = *this;
  for (int d = 0; d < 3; ++d)
    result.corners[replaced][d] = (corners[kept][d] + corners[replaced][d]) / 2;
  result.newest = replaced;
  result.flagged = is_planar && !flagged;
  // The new corner is the apex of its faces; but a flagged planar cell marks an edge that ends
  // there.
  for (int face = 0; face < 4; ++face)
    if (face != replaced && !(face == kept && is_planar && flagged))
      result.apexes[face] = replaced;
  // The face that the child inherits whole gives it its edge.
  for (std::uint8_t corner = 0, end = 0; corner < 4; ++corner)
    if (corner != replaced && corner != apexes[replaced])
      result.edge[end++] = corner;
  return result;
}

void bisect_uniformly(const CoarseMesh &coarse, std::span<Leaf> leaves) {
  const EdgeOrder order(coarse);
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    const bool is_known = i > 0 && leaves[i - 1].tree == leaves[i].tree;
    leaves[i].marks =
        is_known ? leaves[i - 1].marks : marks_of(order, coarse.cells[leaves[i].tree]);
    leaves[i].level *= leaves[i].levels_per_halving();
  }
}

} // namespace saltus
