#include "expression_support.h"

#include <saltus/expression/interval.h>

#include <gtest/gtest.h>

#include <cmath>

namespace saltus::expression_tests {
namespace {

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

} // namespace
} // namespace saltus::expression_tests
