#include "expression_support.h"

#include <saltus/base/error.h>
#include <saltus/expression/antiderivative.h>

#include <gtest/gtest.h>

#include <cmath>
#include <iomanip>
#include <numbers>

namespace saltus::expression_tests {
namespace {

TEST(Antiderivative, FindsPeaksOfAnyWidth) {
  std::mt19937 random(2);
  std::uniform_real_distribution<double> uniform(0, 1);
  for (int trial = 0; trial < 30; ++trial) {
    const double centre = 260 + 60 * uniform(random);
    const double width = std::pow(10, -6 * uniform(random));
    const std::string s = concat(std::setprecision(17), "((u - ", centre, ")/", width, ")");
    const std::array<std::pair<std::string, double>, 3> peaks{
        {{"exp(-" + s + "^2)", std::sqrt(std::numbers::pi)},
         {"(abs" + s + " < 1)", 2},
         {"1/cosh" + s + "^2", 2}}};
    const auto &[peak, area] = peaks[trial % 3];
    const Expression integral = antiderivative(2 + parse(peak) / width, {268, 293});
    EXPECT_NEAR(at(integral, 400) - at(integral, 200), 400 + area, 1e-6) << peak;
  }
}

TEST(Antiderivative, IsRightForLawsThatAreSingularOrDependOnPlace) {
  for (const auto &[law, integral] : std::vector<std::pair<std::string, std::string>>{
           {"1 + x*u^2", "u + x*u^3/3"},
           {"0.7*u^-0.3", "u^0.7"},
           {"exp(10*u)*(1 + x)", "exp(10*u)*(1 + x)/10"},
           {"if(x < 0.5, cos(u), 1/(1 + u^2))", "if(x < 0.5, sin(u), atan(u))"},
           {"1/cosh(1e3*(u - x))^2", "tanh(1e3*(u - x))/1e3"},
           {"if(u < x, 1, 5*u)", "if(u < x, u, x + 2.5*(u^2 - x^2))"},
           {"exp(x*u)", "exp(x*u)/x"}}) {
    const Expression found = antiderivative(parse(law), {0, 1});
    for (const double x : {0.25, 0.8})
      for (const double u : {0.1, 0.6, 1.0, 3.5}) {
        const double exact = at(parse(integral), u, x) - at(parse(integral), 0, x);
        EXPECT_NEAR(at(found, u, x) - at(found, 0, x), exact, 1e-11 * (1 + std::abs(exact))) << law;
        EXPECT_NEAR(at(found.derivative(Variable::u), u, x), at(parse(law), u, x),
                    1e-12 * std::abs(at(parse(law), u, x)))
            << law;
      }
  }
}

TEST(TotalVariation, AddsUpRisesAndFalls) {
  const Expression of_sine = total_variation(parse("(x - 2)*sin(u)"), {0, 1});
  EXPECT_NEAR(at(of_sine, 3 * std::numbers::pi) - at(of_sine, -std::numbers::pi), 16, 1e-12);
  const Expression of_cubic = total_variation(parse("u^3 - 3*u"), {0, 1});
  EXPECT_NEAR(at(of_cubic, 2) - at(of_cubic, -2), 12, 1e-12);
  EXPECT_NEAR(at(of_cubic.derivative(Variable::u), 0.5), 2.25, 1e-14);
}

} // namespace
} // namespace saltus::expression_tests
