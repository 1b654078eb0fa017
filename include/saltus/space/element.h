#pragma once

#include <saltus/space/dense_matrix.h>
#include <saltus/space/rule.h>

#include <optional>
#include <span>

namespace saltus {

/// The Lagrange polynomials of the given nodes, or their derivatives: one row for each point.
DenseMatrix lagrange_table(std::span<const double> nodes, std::span<const double> points,
                           bool derivative);

/// The Lagrange basis of Q_p on a hypercube or P_p on a simplex, of any degree; deal.II 9.4 has
/// simplex elements only up to degree 2. Every face carries the nodes of the face's own element, so
/// the same basis serves continuous and discontinuous spaces. Elements live as long as the program.
class Element {
public:
  /// The one element of a shape and a degree >= 1, so its address identifies it.
  static const Element &get(Shape shape, int degree);

  Shape shape() const { return nodes_.shape; }
  int dimension() const { return dimension_of(shape()); }
  int degree() const { return degree_; }
  /// The number of basis functions.
  unsigned size() const { return nodes_.size(); }
  /// The nodes: basis function i is 1 at point i and 0 at the others.
  const QuadratureRule &nodes() const { return nodes_; }

  static constexpr int no_derivative = -1;
  /// The basis, or its derivative along a reference axis: one row for each point.
  DenseMatrix table(std::span<const Point> points, int derivative = no_derivative) const;

  /// The mass matrix of the reference cell, by the given rule.
  DenseMatrix mass(const QuadratureRule &rule) const;
  /// The inverse of the exact mass matrix of the reference cell, computed on first use.
  const DenseMatrix &inverse_mass() const;

  /// Public for the cache only: use get().
  Element(Shape shape, int degree);

private:
  /// Like table(), for the Bernstein basis p! prod_c lambda_c^(i_c) / i_c! of a simplex.
  DenseMatrix bernstein_table(std::span<const Point> points, int derivative) const;

  int degree_;
  const QuadratureRule &nodes_;
  /// On a simplex, the coefficients of the basis in Bernstein's, whose condition stays mild.
  DenseMatrix from_bernstein_;
  mutable std::optional<DenseMatrix> inverse_mass_;
};

/// The number of basis functions, without making the element.
constexpr unsigned element_size(Shape shape, int degree) {
  unsigned size = 1;
  for (int d = 1; d <= dimension_of(shape); ++d)
    size = is_simplex(shape) ? size * (degree + d) / d : size * (degree + 1);
  return size;
}

/// The highest degree that a run may ask for.
constexpr int max_degree(Shape shape) { return is_simplex(shape) ? 6 : 8; }

} // namespace saltus
