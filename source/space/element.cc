#include <saltus/space/element.h>

#include <saltus/base/assertions.h>

#include <cmath>
#include <map>

namespace saltus {

DenseMatrix lagrange_table(std::span<const double> nodes, std::span<const double> points,
                           bool derivative) {
  DenseMatrix table(points.size(), nodes.size());
  for (std::size_t q = 0; q < points.size(); ++q)
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      double value = 1;
      double slope = 0;
      for (std::size_t j = 0; j < nodes.size(); ++j)
        if (j != i) {
          slope = (slope * (points[q] - nodes[j]) + value) / (nodes[i] - nodes[j]);
          value *= (points[q] - nodes[j]) / (nodes[i] - nodes[j]);
        }
      table(q, i) = derivative ? slope : value;
    }
  return table;
}

const Element &Element::get(Shape shape, int degree) {
  static std::map<std::pair<Shape, int>, Element> elements;
  return elements.try_emplace({shape, degree}, shape, degree).first->second;
}

Element::Element(Shape shape, int degree)
    : degree_(degree), nodes_(QuadratureRule::nodes(shape, degree)) {
  if (is_simplex(shape))
    from_bernstein_ = inverse(bernstein_table(nodes_.points, no_derivative));
}

DenseMatrix Element::bernstein_table(std::span<const Point> points, int derivative) const {
  DenseMatrix table(points.size(), size());
  // Row 0 is for 1 - x - y - z. Column k + 1 holds the k-th power over k!, whose derivative is
  // column k.
  DenseMatrix powers(4, degree_ + 2);
  const double scale = std::tgamma(degree_ + 1);
  for (std::size_t q = 0; q < points.size(); ++q) {
    for (int c = 0; c < 4; ++c) {
      powers(c, 1) = 1;
      for (int k = 1; k <= degree_; ++k)
        powers(c, k + 1) = powers(c, k) * corner_weight(shape(), c, points[q]) / k;
    }
    unsigned column = 0;
    for (int k = 0; k <= (dimension() == 3 ? degree_ : 0); ++k)
      for (int j = 0; j + k <= degree_; ++j)
        for (int i = 0; i + j + k <= degree_; ++i) {
          const std::array index{degree_ - i - j - k, i, j, k};
          const auto product = [&](int lowered) {
            double value = scale;
            for (int c = 0; c < 4; ++c)
              value *= powers(c, index[c] + (c == lowered ? 0 : 1));
            return value;
          };
          table(q, column++) =
              derivative == no_derivative ? product(-1) : product(derivative + 1) - product(0);
        }
  }
  return table;
}

DenseMatrix Element::table(std::span<const Point> points, int derivative) const {
  SALTUS_ASSERT(derivative >= no_derivative && derivative < 3);
  if (is_simplex(shape()))
    return bernstein_table(points, derivative) * from_bernstein_;
  DenseMatrix table(points.size(), size());
  for (std::size_t q = 0; q < points.size(); ++q) {
    // The tensor product grows in place by one direction at a time, from the back.
    table(q, 0) = 1;
    for (int d = 0, stride = 1; d < dimension(); ++d, stride *= degree_ + 1) {
      const DenseMatrix line = lagrange_table(nodes_.line, {&points[q][d], 1}, d == derivative);
      for (int i = degree_; i >= 0; --i)
        for (int j = 0; j < stride; ++j)
          table(q, i * stride + j) = table(q, j) * line(0, i);
    }
  }
  return table;
}

DenseMatrix Element::mass(const QuadratureRule &rule) const {
  SALTUS_ASSERT(rule.shape == shape());
  const DenseMatrix values = table(rule.points);
  DenseMatrix weighted = transposed(values);
  for (unsigned i = 0; i < size(); ++i)
    for (unsigned q = 0; q < rule.size(); ++q)
      weighted(i, q) *= rule.weights[q];
  return weighted * values;
}

const DenseMatrix &Element::inverse_mass() const {
  if (!inverse_mass_)
    inverse_mass_ = inverse(mass(QuadratureRule::gauss(shape(), 2 * degree_)));
  return *inverse_mass_;
}

} // namespace saltus
