#include "vtk_cells.h"

#include <saltus/space/rule.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace saltus {
namespace {

using Node = std::array<int, 3>;
using Cells = std::vector<std::vector<Node>>;

Node plus(Node a, const Node &b) {
  for (int d = 0; d < 3; ++d)
    a[d] += b[d];
  return a;
}

/// Kuhn's simplices of the unit cube, in coordinates that make the reference simplex a union of
/// their translates: each goes from the origin along all of the steps e0, e1 - e0, e2 - e1.
Cells kuhn_simplices(int dimension) {
  constexpr std::array<Node, 3> steps{{{1, 0, 0}, {-1, 1, 0}, {0, -1, 1}}};
  Cells cells;
  std::vector<int> order(dimension);
  std::iota(order.begin(), order.end(), 0);
  do {
    std::vector<Node> &corners = cells.emplace_back(1);
    int inversions = 0;
    for (int i = 0; i < dimension; ++i) {
      corners.push_back(plus(corners.back(), steps[order[i]]));
      for (int j = 0; j < i; ++j)
        inversions += order[j] > order[i] ? 1 : 0;
    }
    if (inversions % 2 == 1)
      std::swap(corners[0], corners[1]);
  } while (std::next_permutation(order.begin(), order.end()));
  return cells;
}

/// The connectivity of the linear cells between the nodes: each translate of the unit cube, or of
/// its Kuhn simplices, whose corners are all nodes.
std::vector<unsigned> linear_cells(Shape shape, const std::vector<Node> &nodes) {
  std::map<Node, unsigned> numbers;
  for (const Node &node : nodes)
    numbers.emplace(node, numbers.size());
  const Cells patterns =
      is_simplex(shape) ? kuhn_simplices(dimension_of(shape)) : Cells{vtk_nodes(shape, 1)};
  std::vector<unsigned> connectivity;
  for (const Node &origin : nodes)
    for (const std::vector<Node> &pattern : patterns)
      if (std::all_of(pattern.begin(), pattern.end(),
                      [&](const Node &corner) { return numbers.contains(plus(origin, corner)); }))
        for (const Node &corner : pattern)
          connectivity.push_back(numbers.at(plus(origin, corner)));
  return connectivity;
}

VtkCells make_cells(Shape shape, int degree, bool linear) {
  // VTK's cell types, in the order of Shape.
  constexpr std::array<std::uint8_t, 6> linear_types{1, 3, 5, 9, 10, 12};
  constexpr std::array<std::uint8_t, 6> lagrange_types{1, 68, 69, 70, 71, 72};
  const auto whole = [&](double x) { return static_cast<int>(std::lround(x * degree)); };
  std::map<Node, unsigned> in_lattice;
  for (const Point &x : QuadratureRule::lattice(shape, degree).points)
    in_lattice.emplace(Node{whole(x[0]), whole(x[1]), whole(x[2])}, in_lattice.size());

  VtkCells cells;
  const std::vector<Node> nodes = vtk_nodes(shape, degree);
  for (const Node &node : nodes) {
    cells.points.push_back(in_lattice.at(node));
    if (is_simplex(shape))
      cells.mirrored_points.push_back(in_lattice.at({node[1], node[0], node[2]}));
  }
  cells.type = (linear || degree == 1 ? linear_types : lagrange_types)[static_cast<int>(shape)];
  cells.nodes_in_each = linear ? corner_count(shape) : nodes.size();
  if (linear) {
    cells.connectivity = linear_cells(shape, nodes);
  } else {
    cells.connectivity.resize(nodes.size());
    std::iota(cells.connectivity.begin(), cells.connectivity.end(), 0);
  }
  return cells;
}

} // namespace

const VtkCells &VtkCells::get(Shape shape, int degree, bool linear) {
  static std::map<std::tuple<Shape, int, bool>, VtkCells> known;
  VtkCells &cells = known[{shape, degree, linear}];
  if (cells.points.empty())
    cells = make_cells(shape, degree, linear);
  return cells;
}

} // namespace saltus
