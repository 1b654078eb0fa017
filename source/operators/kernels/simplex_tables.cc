#include "simplex_tables.h"

#include <saltus/space/unknowns.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace saltus {
namespace {

/// The node that is nearest to x.
unsigned node_at(const Element &element, const Point &x) {
  const std::vector<Point> &nodes = element.nodes().points;
  const auto distance = [&](const Point &y) {
    return std::hypot(x[0] - y[0], x[1] - y[1], x[2] - y[2]);
  };
  return std::min_element(
             nodes.begin(), nodes.end(),
             [&](const Point &a, const Point &b) { return distance(a) < distance(b); }) -
         nodes.begin();
}

} // namespace

SimplexTables::SimplexTables(Shape shape, int degree)
    : element(Element::get(shape, degree)),
      gradient_element(Element::get(shape, std::max(degree - 1, 1))), gradient(0, element.size()),
      mass(element.mass(QuadratureRule::gauss(shape, 2 * degree))),
      gradient_mass(gradient_element.mass(QuadratureRule::gauss(shape, 2 * degree))),
      stiffness_diagonals(0, element.size()) {
  const int dimension = element.dimension();
  std::vector<DenseMatrix> derivatives;
  for (int a = 0; a < dimension; ++a) {
    const DenseMatrix &part =
        derivatives.emplace_back(element.table(gradient_element.nodes().points, a));
    gradient.entries.insert(gradient.entries.end(), part.entries.begin(), part.entries.end());
    gradient.rows += part.rows;
  }
  for (int a = 0; a < dimension; ++a)
    for (int b = a; b < dimension; ++b, ++stiffness_diagonals.rows) {
      const DenseMatrix stiffness = transposed(derivatives[a]) * (gradient_mass * derivatives[b]);
      for (unsigned i = 0; i < element.size(); ++i)
        stiffness_diagonals.entries.push_back((a == b ? 1 : 2) * stiffness(i, i));
    }

  const Element &on_face = Element::get(face_shape(shape), degree);
  face_mass = on_face.mass(QuadratureRule::gauss(on_face.shape(), 2 * degree));
  mixed_mass =
      face_mass *
      Element::get(on_face.shape(), gradient_element.degree()).table(on_face.nodes().points);
  for (int face = 0; face <= dimension; ++face) {
    face_nodes[face] = saltus::face_nodes(element, face);
    flux_nodes[face] = saltus::face_nodes(gradient_element, face);
    flux_diagonals[face] = DenseMatrix(dimension, on_face.size());
    for (int a = 0; a < dimension; ++a)
      for (unsigned k = 0; k < on_face.size(); ++k)
        for (std::size_t l = 0; l < flux_nodes[face].size(); ++l)
          flux_diagonals[face](a, k) +=
              mixed_mass(k, l) * derivatives[a](flux_nodes[face][l], face_nodes[face][k]);
  }

  // A node that is not on the face is much further from it than this.
  constexpr double rounding = 1e-9;
  paired_nodes = on_face.nodes().points;
  for (const Point &x : element.nodes().points)
    if (x[dimension - 1] > rounding)
      paired_nodes.push_back(x);
  paired_gradient = DenseMatrix(0, element.size());
  for (int a = 0; a < dimension; ++a) {
    const DenseMatrix part =
        element.table(Element::get(on_face.shape(), gradient_element.degree()).nodes().points, a);
    for (std::size_t k = 0; k < part.rows; ++k, ++paired_gradient.rows)
      for (const Point &x : paired_nodes)
        paired_gradient.entries.push_back(part(k, node_at(element, x)));
  }
}

auto SimplexTables::pairing(const Placement &own, const Placement &other) const -> Pairing {
  const int dimension = element.dimension();
  const Element &linear = Element::get(element.shape(), 1);
  const std::vector<unsigned> &own_corners = saltus::face_nodes(linear, own.face);
  // The neighbour's corners in the order of the Pairing's.
  std::vector<unsigned> corners(dimension);
  for (int k = 0; k < dimension; ++k) {
    const Point on_face = reference_corner(face_shape(element.shape()), k);
    const unsigned corner = node_at(linear, own.map_to_cell(element.shape())(on_face));
    corners[std::find(own_corners.begin(), own_corners.end(), corner) - own_corners.begin()] =
        node_at(linear, other.map_to_cell(element.shape())(on_face));
  }
  // The far corner is the one that is missing from 0, ..., dimension.
  corners.push_back(dimension * (dimension + 1) / 2 - std::reduce(corners.begin(), corners.end()));

  AffineMap map{linear.nodes().points[corners[0]], {}};
  DenseMatrix axes(dimension, dimension);
  for (int a = 0; a < dimension; ++a)
    for (int d = 0; d < dimension; ++d)
      axes(d, a) = map.axes[a][d] = linear.nodes().points[corners[a + 1]][d] - map.origin[d];
  Pairing result{{}, inverse(axes)};
  for (const Point &x : paired_nodes)
    result.nodes.push_back(node_at(element, map(x)));
  return result;
}

} // namespace saltus
