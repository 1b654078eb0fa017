#include <saltus/space/rule.h>

#include <deal.II/base/quadrature_lib.h>
#include <saltus/base/assertions.h>

#include <map>
#include <numeric>

namespace saltus {
namespace {

/// The tensor product of a 1D rule on a hypercube, x fastest.
QuadratureRule tensor_rule(Shape shape, const dealii::Quadrature<1> &line) {
  QuadratureRule rule{shape, {Point{}}, {1.0}, {}};
  for (const auto &x : line.get_points())
    rule.line.push_back(x[0]);
  for (int d = 0; d < dimension_of(shape); ++d) {
    const QuadratureRule lower = rule;
    rule.points.clear();
    rule.weights.clear();
    for (unsigned i = 0; i < line.size(); ++i)
      for (unsigned q = 0; q < lower.size(); ++q) {
        rule.points.push_back(lower.points[q]);
        rule.points.back()[d] = rule.line[i];
        rule.weights.push_back(lower.weights[q] * line.weight(i));
      }
  }
  return rule;
}

/// A Gauss rule on the cube, collapsed onto the simplex by Duffy's map: it exists for any degree.
QuadratureRule collapsed_rule(Shape shape, int degree) {
  const int dimension = dimension_of(shape);
  QuadratureRule rule =
      tensor_rule(hypercube(dimension), dealii::QGauss<1>((degree + dimension + 1) / 2));
  rule.shape = shape;
  rule.line.clear();
  for (unsigned q = 0; q < rule.size(); ++q) {
    double remaining = 1;
    for (int d = 0; d < dimension; ++d) {
      rule.weights[q] *= remaining;
      rule.points[q][d] *= remaining;
      remaining -= rule.points[q][d];
    }
  }
  return rule;
}

/// Witherden and Vincent's symmetric rule, or the collapsed one at high degrees.
template <int dim>
QuadratureRule simplex_rule(Shape shape, int degree) {
  // Above these degrees deal.II 9.4 silently returns a wrong or empty rule, or one with points
  // within 1e-9 of the vertices, where data may be singular.
  if (degree > highest_symmetric_degree(shape))
    return collapsed_rule(shape, degree);
  const dealii::QWitherdenVincentSimplex<dim> symmetric((degree + 1) / 2, degree % 2 == 1);
  QuadratureRule rule{shape, std::vector<Point>(symmetric.size()), symmetric.get_weights(), {}};
  for (unsigned q = 0; q < symmetric.size(); ++q)
    for (int d = 0; d < dim; ++d)
      rule.points[q][d] = symmetric.point(q)[d];
  return rule;
}

/// Isaac's recursive nodes (SIAM J. Sci. Comput. 42, 2020), in barycentric coordinates. On edges
/// they are the Gauss-Lobatto points, so triangles and quadrilaterals fit together.
std::vector<double> recursive_node(const std::vector<int> &index) {
  const int degree = std::accumulate(index.begin(), index.end(), 0);
  std::vector<double> node(index.size(), 0.0);
  if (index.size() == 1)
    return {1.0};
  const std::vector<double> &line = QuadratureRule::nodes(Shape::interval, degree).line;
  double total = 0;
  for (std::size_t i = 0; i < index.size(); ++i) {
    if (index[i] == degree)
      continue;
    std::vector<int> rest = index;
    rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(i));
    const std::vector<double> on_face = recursive_node(rest);
    const double weight = line[degree - index[i]];
    for (std::size_t j = 0; j < rest.size(); ++j)
      node[j < i ? j : j + 1] += weight * on_face[j];
    total += weight;
  }
  for (double &x : node)
    x /= total;
  return node;
}

QuadratureRule simplex_nodes(Shape shape, int degree) {
  const int dimension = dimension_of(shape);
  QuadratureRule rule{shape, {}, {}, {}};
  for (int k = 0; k <= (dimension == 3 ? degree : 0); ++k)
    for (int j = 0; j + k <= degree; ++j)
      for (int i = 0; i + j + k <= degree; ++i) {
        std::vector<int> index{degree - i - j - k, i, j, k};
        index.resize(dimension + 1);
        const std::vector<double> node = recursive_node(index);
        rule.points.push_back({node[1], node[2], dimension == 3 ? node[3] : 0});
      }
  return rule;
}

/// Each caller's lambda has its own type, and so each kind of rule has its own cache.
template <typename Make>
const QuadratureRule &cached(Shape shape, int degree, const Make &make) {
  static std::map<std::pair<Shape, int>, QuadratureRule> rules;
  const auto known = rules.find({shape, degree});
  return known != rules.end() ? known->second
                              : rules.emplace(std::pair(shape, degree), make()).first->second;
}

} // namespace

const QuadratureRule &QuadratureRule::gauss(Shape shape, int degree) {
  // n Gauss points are exact up to 2 n - 1, so an even degree shares the rule of the next.
  degree = is_simplex(shape) ? std::max(degree, 1) : degree | 1;
  return cached(shape, degree, [&] {
    if (!is_simplex(shape))
      return tensor_rule(shape, dealii::QGauss<1>(degree / 2 + 1));
    return shape == Shape::triangle ? simplex_rule<2>(shape, degree)
                                    : simplex_rule<3>(shape, degree);
  });
}

const QuadratureRule &QuadratureRule::centre(Shape shape) {
  return cached(shape, 0, [&] {
    return QuadratureRule{shape, {reference_centre(shape)}, {1.0}, {0.5}};
  });
}

const QuadratureRule &QuadratureRule::lattice(Shape shape, int intervals) {
  return cached(shape, intervals, [&] {
    QuadratureRule rule = tensor_rule(hypercube(dimension_of(shape)),
                                      dealii::QIterated<1>(dealii::QTrapezoid<1>(), intervals));
    rule.shape = shape;
    // Keeps the points on the slanted face, whatever their rounding.
    constexpr double rounding = 1e-9;
    if (is_simplex(shape))
      std::erase_if(rule.points, [](const Point &x) { return x[0] + x[1] + x[2] > 1 + rounding; });
    rule.weights.assign(rule.size(), 0.0);
    return rule;
  });
}

const QuadratureRule &QuadratureRule::nodes(Shape shape, int degree) {
  SALTUS_ASSERT(degree >= 1);
  return cached(shape, degree, [&] {
    QuadratureRule rule = is_simplex(shape)
                              ? simplex_nodes(shape, degree)
                              : tensor_rule(shape, dealii::QGaussLobatto<1>(degree + 1));
    rule.weights.assign(rule.size(), reference_volume(shape) / rule.size());
    return rule;
  });
}

} // namespace saltus
