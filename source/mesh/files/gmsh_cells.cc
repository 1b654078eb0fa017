#include "gmsh_cells.h"

#include "../point_algebra.h"

#include <saltus/base/assertions.h>
#include <saltus/base/error.h>
#include <saltus/base/text.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// Gmsh has no elements of a higher order.
constexpr int max_order = 10;
/// An element of higher order is straight if it deviates from its corners' (multi)linear map by no
/// more than this fraction of an edge, which allows for the rounding in a file.
constexpr double straightness_tolerance = 1e-10;
/// A scaled Jacobian of less than this magnitude is zero up to rounding.
constexpr double zero_jacobian = 1e-11;

using Corners = std::array<Point, 8>;

Point difference(const Point &a, const Point &b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }

/// The Jacobian's determinant at a corner over the lengths of the edges there: from -1 to 1.
double scaled_jacobian(Shape shape, const Corners &x, int corner) {
  std::array<Point, 3> edges{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  for (int a = 0; a < dimension_of(shape); ++a) {
    edges[a] = is_simplex(shape) ? difference(x[a + 1], x[0])
                                 : difference(x[corner | 1 << a], x[corner & ~(1 << a)]);
    const double size = euclidean_length(edges[a]);
    for (double &component : edges[a])
      component = size > 0 ? component / size : 0;
  }
  return triple_product(edges);
}

/// Refinement cuts a tetrahedron between the midpoints of its edges 0-2 and 1-3: let that be short.
std::array<int, 8> shortest_diagonal_order(const Corners &x) {
  const auto diagonal = [&](const std::array<int, 8> &o) {
    return euclidean_length(difference(difference(x[o[0]], x[o[1]]), difference(x[o[3]], x[o[2]])));
  };
  return std::min({std::array<int, 8>{0, 1, 2, 3}, {0, 2, 1, 3}, {0, 1, 3, 2}},
                  [&](const auto &a, const auto &b) { return diagonal(a) < diagonal(b); });
}

/// Calls `visit(i, j, k)` for the equally spaced points of an order.
template <typename Visit>
void for_each_lattice_point(Shape shape, int order, const Visit &visit) {
  const int dimension = dimension_of(shape);
  for (int k = 0; k <= (dimension > 2 ? order : 0); ++k)
    for (int j = 0; j <= (dimension > 1 ? order : 0); ++j)
      for (int i = 0; i <= (is_simplex(shape) ? order - j - k : order); ++i)
        visit(i, j, k);
}

/// The polynomial through `positions`. With b(n, s) = s (s - 1) ... (s - n + 1) / n!, the Lagrange
/// basis is a product of such factors in the barycentric coordinates times the order.
Point interpolate(Shape shape, int order, const std::vector<Point> &positions, const Point &x) {
  using Factors = std::array<double, max_order + 1>;
  SALTUS_ASSERT(order <= max_order);
  const auto factors = [&](double coordinate) {
    Factors b{1};
    for (int n = 1; n <= order; ++n)
      b[n] = b[n - 1] * (order * coordinate - (n - 1)) / n;
    return b;
  };
  std::array<Factors, 3> along{factors(x[0]), factors(x[1]), factors(x[2])};
  for (int d = 0; d < dimension_of(shape) && !is_simplex(shape); ++d) {
    const Factors back = factors(1 - x[d]);
    for (int n = 0; n <= order; ++n)
      along[d][n] *= back[order - n];
  }
  const Factors rest = factors(1 - x[0] - x[1] - x[2]);
  Point sum{};
  auto position = positions.begin();
  for_each_lattice_point(shape, order, [&](int i, int j, int k) {
    const double weight =
        along[0][i] * along[1][j] * along[2][k] * (is_simplex(shape) ? rest[order - i - j - k] : 1);
    for (int d = 0; d < 3; ++d)
      sum[d] += weight * (*position)[d];
    ++position;
  });
  return sum;
}

/// The (multi)linear interpolation of `corner_place(corner)` at a reference point.
template <typename CornerPlace>
Point blend(Shape shape, const Point &x, const CornerPlace &corner_place) {
  Point sum{};
  for (int corner = 0; corner < corner_count(shape); ++corner)
    for (int d = 0; d < 3; ++d)
      sum[d] += corner_weight(shape, corner, x) * corner_place(corner)[d];
  return sum;
}

} // namespace

auto GmshCells::sample(const GmshTables::Element &element, const CornerOrder &order,
                       const CoarseMesh::Cell &cell) -> CurvedCell {
  const GmshType &type = gmsh_type(element.type);
  std::vector<Point> lattice;
  for_each_lattice_point(type.shape, type.order, [&](double i, double j, double k) {
    lattice.push_back({i / type.order, j / type.order, k / type.order});
  });
  std::vector<double> &basis = bases_[{element.type, order}];
  if (basis.empty()) {
    std::vector<Point> turned = lattice;
    for (Point &x : turned)
      x = blend(type.shape, x,
                [&](int corner) { return reference_corner(type.shape, order[corner]); });
    basis = gmsh_basis(element.type, turned);
  }

  const auto corner = [&](int number) { return tables_.nodes[cell.corners[number]]; };
  CurvedCell curved{type.order, std::vector<Point>(lattice.size())};
  double deviation = 0;
  for (std::size_t q = 0; q < lattice.size(); ++q) {
    for (int n = 0; n < type.nodes; ++n)
      for (int d = 0; d < 3; ++d)
        curved.positions[q][d] += basis[q * type.nodes + n] *
                                  tables_.nodes[tables_.element_nodes[element.first_node + n]][d];
    deviation = std::max(
        deviation,
        euclidean_length(difference(curved.positions[q], blend(type.shape, lattice[q], corner))));
  }
  return deviation > straightness_tolerance * euclidean_length(difference(corner(1), corner(0)))
             ? curved
             : CurvedCell{};
}

CoarseMesh::Cell GmshCells::add(const GmshTables::Element &element) {
  const Shape shape = gmsh_type(element.type).shape;
  const auto node = [&](int corner) {
    return tables_.element_nodes[element.first_node + gmsh_corner(shape, corner)];
  };
  Corners x{};
  for (int corner = 0; corner < corner_count(shape); ++corner)
    x[corner] = tables_.nodes[node(corner)];
  double least = 1;
  double most = -1;
  bool repeats = false;
  for (int corner = 0; corner < corner_count(shape); ++corner) {
    const double quality =
        is_simplex(shape) && corner > 0 ? most : scaled_jacobian(shape, x, corner);
    least = std::min(least, quality);
    most = std::max(most, quality);
    repeats = repeats || std::find(x.begin(), x.begin() + corner, x[corner]) != x.begin() + corner;
  }

  CornerOrder order{0, 1, 2, 3, 4, 5, 6, 7};
  if (shape == Shape::tetrahedron)
    order = shortest_diagonal_order(x);
  else if (!is_simplex(shape) && least + most < 0)
    order = {1, 0, 3, 2, 5, 4, 7, 6}; // Mirrors a left-handed hypercube in x.
  CoarseMesh::Cell cell{.shape = shape};
  for (int corner = 0; corner < corner_count(shape); ++corner)
    cell.corners[corner] = node(order[corner]);
  cells_.push_back(gmsh_type(element.type).order > 1 ? sample(element, order, cell) : CurvedCell{});
  cell.curved = cells_.back().order > 1;

  // A curved cell's corners say little: the space checks its whole map.
  const bool flat = repeats || (!cell.curved && std::max(most, -least) < zero_jacobian);
  const bool tangled = !cell.curved && least < -zero_jacobian && most > zero_jacobian;
  if (flat || tangled)
    throw InputError(concat("element ", element.tag, " at ",
                            format_point(x[0], dimension_of(shape)),
                            flat ? " is flat: it is degenerate, with no volume"
                                 : " is tangled: it is not convex, or its nodes are out of order",
                            ". Mesh that region again."));
  return cell;
}

void GmshCells::finish(CoarseMesh &mesh) {
  int degree = 1;
  for (const CurvedCell &cell : cells_)
    degree = std::max(degree, cell.order);
  mesh.geometry_degree = degree;
  if (degree > 1)
    mesh.curved_map = [cells = std::move(cells_)](const CoarseMesh &coarse, std::uint32_t cell,
                                                  const Point &reference) {
      return interpolate(coarse.cells[cell].shape, cells[cell].order, cells[cell].positions,
                         reference);
    };
}

} // namespace saltus
