#include "case.h"

#include <saltus/space/tabulation.h>

#include <cmath>

namespace saltus::test {
namespace {

constexpr std::array shapes{Shape::interval, Shape::triangle, Shape::quadrilateral,
                            Shape::tetrahedron, Shape::hexahedron};

double monomial(const Point &x, const std::array<int, 3> &powers) {
  return std::pow(x[0], powers[0]) * std::pow(x[1], powers[1]) * std::pow(x[2], powers[2]);
}

/// Powers whose sum is `degree`, spread over the shape's directions.
std::array<int, 3> spread(Shape shape, int degree, int first) {
  const int dimension = dimension_of(shape);
  if (dimension == 1)
    return {degree, 0, 0};
  const int third = dimension == 3 ? (degree - first) / 2 : 0;
  return {first, degree - first - third, third};
}

TEST(QuadratureRule, KeepsAwayFromTheFirstVertexOfASimplex) {
  for (const Shape shape : {Shape::triangle, Shape::tetrahedron})
    for (int degree = 1; degree <= 19; ++degree)
      for (const Point &x : QuadratureRule::gauss(shape, degree).points)
        EXPECT_GT(x[0] + x[1] + x[2], 1e-3) << degree;
}

TEST(QuadratureRule, IntegratesItsDegreeExactly) {
  for (const Shape shape : shapes)
    for (int degree = 0; degree <= 20; ++degree)
      for (int first = 0; first <= degree; ++first) {
        const auto powers = spread(shape, degree, first);
        double exact = is_simplex(shape) ? 1 / std::tgamma(degree + dimension_of(shape) + 1) : 1;
        for (const int power : powers)
          exact *= is_simplex(shape) ? std::tgamma(power + 1) : 1.0 / (power + 1);
        const QuadratureRule &rule = QuadratureRule::gauss(shape, degree);
        double sum = 0;
        for (unsigned q = 0; q < rule.size(); ++q)
          sum += rule.weights[q] * monomial(rule.points[q], powers);
        ASSERT_NEAR(sum / exact, 1, 1e-11) << static_cast<int>(shape) << " degree " << degree;
      }
}

TEST(Element, InterpolatesItsDegreeExactly) {
  for (const Shape shape : shapes)
    for (int degree = 1; degree <= max_degree(shape); ++degree) {
      const Element &element = Element::get(shape, degree);
      ASSERT_EQ(element.size(), element_size(shape, degree));
      const auto powers = spread(shape, degree, (degree + 1) / 2);
      std::vector<double> nodal;
      for (const Point &x : element.nodes().points)
        nodal.push_back(monomial(x, powers));
      const Point x{0.21, dimension_of(shape) > 1 ? 0.33 : 0, dimension_of(shape) > 2 ? 0.17 : 0};
      double value = 0;
      double slope = 0;
      element.table({&x, 1}).multiply_add(nodal.data(), &value);
      element.table({&x, 1}, 0).multiply_add(nodal.data(), &slope);
      EXPECT_NEAR(value, monomial(x, powers), 1e-13);
      EXPECT_NEAR(slope, powers[0] * monomial(x, powers) / x[0], 1e-12);
    }
}

/// Sum factorization against the plain table, and integration as its transpose.
void check_tabulation(const Element &element, const QuadratureRule &rule,
                      std::optional<Placement> placement) {
  const auto &tabulation = Tabulation<double>::get(element, rule, placement);
  std::vector<Point> points = rule.points;
  if (placement)
    std::transform(points.begin(), points.end(), points.begin(),
                   placement->map_to_cell(element.shape()));
  std::vector<double> plain(element.size());
  Packs<> unknowns(element.size()), fields(tabulation.field_size()), back(element.size());
  for (unsigned i = 0; i < element.size(); ++i)
    unknowns[i] = plain[i] = pseudo_random(i);
  tabulation.evaluate(unknowns.data(), fields.data());
  double square = 0;
  for (int field = 0; field <= element.dimension(); ++field) {
    std::vector<double> expected(rule.size(), 0.0);
    element.table(points, field - 1).multiply_add(plain.data(), expected.data());
    for (unsigned q = 0; q < rule.size(); ++q) {
      ASSERT_NEAR(fields[field * rule.size() + q][lanes - 1], expected[q], 1e-11);
      square += expected[q] * expected[q];
    }
  }
  tabulation.integrate(fields.data(), back.data());
  double product = 0;
  for (unsigned i = 0; i < element.size(); ++i)
    product += back[i][0] * plain[i];
  EXPECT_NEAR(product / square, 1, 1e-12);
}

TEST(Tabulation, AgreesWithTheBasisOnCellsAndFaces) {
  for (const Shape shape : shapes)
    for (const int degree : {1, 3, 6})
      for (const int rule_degree : {1, 2 * degree, 2 * degree + 11}) {
        const Element &element = Element::get(shape, degree);
        check_tabulation(element, QuadratureRule::gauss(shape, rule_degree), {});
        // Straight, and a quarter of the face with its axes swapped and one reversed.
        const std::array<std::uint8_t, 3> turned = shape == Shape::hexahedron
                                                       ? std::array<std::uint8_t, 3>{4, 1, 5}
                                                       : std::array<std::uint8_t, 3>{2, 1, 6};
        for (std::uint8_t face = 0; face < static_cast<std::uint8_t>(face_count(shape)); ++face)
          for (const Placement placement : {Placement{.face = face}, Placement{face, turned}})
            check_tabulation(element, QuadratureRule::gauss(face_shape(shape), rule_degree),
                             placement);
      }
}

} // namespace
} // namespace saltus::test
