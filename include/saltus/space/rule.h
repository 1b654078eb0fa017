#pragma once

#include <saltus/mesh/shape.h>

#include <vector>

namespace saltus {

/// Points with weights on a reference cell, for integration or for sampling. Rules live as long as
/// the program, so a rule's address identifies it.
struct QuadratureRule {
  Shape shape;
  std::vector<Point> points;
  std::vector<double> weights;
  /// On a hypercube, the coordinates whose tensor product `points` is, x fastest.
  std::vector<double> line;

  unsigned size() const { return static_cast<unsigned>(points.size()); }

  /// Integrates polynomials of the given degree exactly, with positive weights.
  static const QuadratureRule &gauss(Shape shape, int degree);
  /// The centre, with weight 1: it samples what is constant on a cell.
  static const QuadratureRule &centre(Shape shape);
  /// The nodes of the element of a degree >= 1, with equal weights: Gauss-Lobatto points on each
  /// edge. For degree 1 this is the vertex rule of mass lumping.
  static const QuadratureRule &nodes(Shape shape, int degree);
  /// Equally spaced points, `intervals` + 1 along each edge, x fastest, with zero weights.
  static const QuadratureRule &lattice(Shape shape, int intervals);
};

/// For plugins, which know the class by this name.
using Rule = QuadratureRule;

/// Up to this degree, QuadratureRule::gauss() on a simplex is the same for any order of the
/// corners.
constexpr int highest_symmetric_degree(Shape simplex) {
  return simplex == Shape::triangle ? 13 : 8;
}

} // namespace saltus
