#include <saltus/base/error.h>
#include <saltus/expression/antiderivative.h>
#include <saltus/expression/landmarks.h>
#include <saltus/expression/program.h>
#include <saltus/expression/terms.h>

#include <gtest/gtest.h>

#include <iomanip>
#include <numbers>
#include <random>

namespace saltus {
namespace {

Expression parse(const std::string &text) {
  return parse_expression(text, {variables_named("x t u", 2)});
}

double at(const Expression &function, double u, double x = 0) {
  return evaluate(function.substitute({{Variable::u, u}}), {x, 0, 0});
}

TEST(Enclosure, HoldsEveryValueInItsBox) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(-4, 4);
  for (const char *text :
       {"u*u - u*x + 1/(1 + x^2)", "sin(3*u)*cos(x) + tan(u/3)", "u^3 - x^-2", "sqrt(u) + log(x)",
        "if(u < x && x > 0 || u == 1, exp(u), -cosh(x))", "abs(u)^1.5*sign(x) + floor(u) - ceil(x)",
        "atan2(u, x) + acos(u/4) + erf(x)", "max(u, x)/min(u, 2) + 2^u", "tanh(u) + (u <= x)"}) {
    const Expression function = parse(text);
    const Enclosure enclosure({function});
    for (int trial = 0; trial < 60; ++trial) {
      ArgumentBox box;
      for (const Variable variable : {Variable::u, Variable::x}) {
        const double low = uniform(random);
        box[variable] = {low, low + std::exp(uniform(random) - 2)};
      }
      const Interval bounds = enclosure.over(box);
      for (int i = 0; i < 25; ++i) {
        const double value =
            at(function, std::lerp(box[Variable::u].low, box[Variable::u].high, i % 5 / 4.0),
               std::lerp(box[Variable::x].low, box[Variable::x].high, std::floor(i / 5.0) / 4));
        const double rounding = 1e-12 * (1 + std::abs(value));
        EXPECT_FALSE(value < bounds.low - rounding || value > bounds.high + rounding) << text;
      }
    }
  }
}

TEST(Enclosure, IsSharpForAPeak) {
  ArgumentBox box;
  box[Variable::u] = {0, 1000};
  const Interval bounds = Enclosure({parse("3*exp(-((u - 700)/1e-6)^2)")}).over(box);
  EXPECT_EQ(bounds.low, 0);
  EXPECT_EQ(bounds.high, 3);
}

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

TEST(Landmarks, FlankAJumpThatMovesWithPlace) {
  std::vector<double> found;
  Landmarks({parse("if(u < 3*x, 1, 2)")}, {0, 1}).append({0.125, 0, 0}, 0, {0.1, 0.9}, found);
  EXPECT_EQ(found, (std::vector{std::nextafter(0.375, 0.0), 0.375}));
}

TEST(SpreadJumps, KeepsALawMonotoneAndChangesOnlyTheRamp) {
  for (const char *text : {"u + if(u > x, 5, 0)", "if(u < x, u, 3*u + 1)", "u + sign(u - x)",
                           "if(u >= x, 9*u, u - 1)"}) {
    const Expression law = parse(text);
    const Expression spread = spread_jumps(law, 0.01);
    double before = at(spread, 0.48, 0.5);
    for (int i = 1; i <= 80; ++i) {
      const double u = 0.48 + i / 2000.0;
      const double value = at(spread, u, 0.5);
      EXPECT_GT(value, before) << text;
      EXPECT_LT(value - std::exchange(before, value), 0.3) << text;
    }
    for (const double u : {0.489, 0.5, 0.511})
      EXPECT_EQ(at(spread, u, 0.5), at(law, u, 0.5)) << text;
  }
  const Expression kink = parse("if(u < 1, u, 3*u - 2)");
  EXPECT_TRUE(spread_jumps(kink, 0.01).same_as(kink));
}

TEST(GuardRoots, ContinuesByZero) {
  const Expression guarded = guard_roots(parse("u^0.7 + sqrt(u) + (1 + u^2)^0.5"));
  EXPECT_EQ(at(guarded, 0.3), at(parse("u^0.7 + sqrt(u) + (1 + u^2)^0.5"), 0.3));
  EXPECT_DOUBLE_EQ(at(guarded, -0.75), 1.25);
  EXPECT_EQ(at(guarded.derivative(Variable::u), 0), 0);
}

} // namespace
} // namespace saltus
