#include "vtk_cells.h"

#include <sstream>

namespace saltus {
namespace {

using Node = std::array<int, 3>;
using Nodes = std::vector<Node>;

/// base + (to - from) steps / count
Node moved(Node base, const Node &from, const Node &to, int steps, int count) {
  for (int d = 0; d < 3; ++d)
    base[d] += (to[d] - from[d]) / count * steps;
  return base;
}

/// The corners of the simplex that the inner nodes form.
Nodes inset(const Nodes &corners, int degree) {
  Nodes inner = corners;
  for (std::size_t i = 0; i < corners.size(); ++i)
    for (const Node &other : corners)
      inner[i] = moved(inner[i], corners[i], other, 1, degree);
  return inner;
}

/// Appends the nodes of a simplex: those at its corners, on its edges and on its faces, and then,
/// by recursion, those inside.
void add_simplex(const Nodes &corners, int degree, Nodes &nodes) {
  if (degree == 0)
    return nodes.push_back(corners[0]);
  constexpr std::array<std::array<int, 2>, 6> edges{
      {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}};
  constexpr std::array<std::array<int, 3>, 4> faces{{{0, 1, 3}, {2, 3, 1}, {0, 3, 2}, {0, 2, 1}}};
  const auto count = static_cast<int>(corners.size());
  nodes.insert(nodes.end(), corners.begin(), corners.end());
  for (int e = 0; e < count * (count - 1) / 2; ++e)
    for (int i = 1; i < degree; ++i)
      nodes.push_back(
          moved(corners[edges[e][0]], corners[edges[e][0]], corners[edges[e][1]], i, degree));
  if (count == 4 && degree >= 3)
    for (const auto &face : faces)
      add_simplex(inset({corners[face[0]], corners[face[1]], corners[face[2]]}, degree), degree - 3,
                  nodes);
  if (degree >= count)
    add_simplex(inset(corners, degree), degree - count, nodes);
}

/// Each word is a corner, edge, face or interior: for each direction 0, 1, or * for the nodes
/// between. The order of a hexahedron's last two edges is that of file version 1.0.
const char *const hypercube_parts[] = { // NOLINT(modernize-avoid-c-arrays)
    "0 1 *", "00 10 11 01 *0 1* *1 0* **",
    "000 100 110 010 001 101 111 011 *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 01* 11* 0** 1** *0* "
    "*1* **0 **1 ***"};

} // namespace

std::vector<std::array<int, 3>> vtk_nodes(Shape shape, int degree) {
  const int dimension = dimension_of(shape);
  Nodes nodes;
  if (is_simplex(shape)) {
    Nodes corners{{0, 0, 0}, {degree, 0, 0}, {0, degree, 0}, {0, 0, degree}};
    corners.resize(dimension + 1);
    add_simplex(corners, degree, nodes);
    return nodes;
  }
  std::istringstream parts(hypercube_parts[dimension - 1]);
  for (std::string part; parts >> part;) {
    part.resize(3, '0');
    const auto first = [&](int d) { return part[d] == '*' ? 1 : part[d] == '1' ? degree : 0; };
    const auto last = [&](int d) { return part[d] == '*' ? degree - 1 : first(d); };
    for (int k = first(2); k <= last(2); ++k)
      for (int j = first(1); j <= last(1); ++j)
        for (int i = first(0); i <= last(0); ++i)
          nodes.push_back({i, j, k});
  }
  return nodes;
}

} // namespace saltus
