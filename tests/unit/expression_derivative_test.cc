#include "expression_support.h"

#include <gmock/gmock.h>

#include <cmath>

namespace saltus::expression_tests {
namespace {

Expression by_u(const Expression &f) { return f.derivative(Variable::u); }

/// Compares with central differences of fourth order.
void expect_derivative(const Expression &f, const State &state) {
  const double step = 1e-4;
  const auto at = [&](double steps) {
    return value_at(f, {state.x, state.y, state.u + steps * step, state.t});
  };
  const double expected = (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step);
  // Rounding leaves about 1e-16 / step, and truncation step^4 times the fifth derivative.
  EXPECT_NEAR(value_at(by_u(f), state), expected, 1e-8 * (1 + std::abs(expected))) << f.text();
}

TEST(ExpressionDerivative, EveryFunctionMatchesDifferences) {
  for (const std::string name :
       {"sin",  "cos",  "tan",  "cot",   "csc",   "sec", "asin", "acos", "atan",
        "sinh", "cosh", "tanh", "asinh", "atanh", "exp", "log",  "log2", "log10",
        "sqrt", "abs",  "sign", "floor", "ceil",  "int", "erf",  "erfc"})
    expect_derivative(parse(name + "(u*x)"), {.x = 0.7, .u = 0.6});
  for (const char *text : {"acosh(2+u)", "atan2(u, x-u^2)", "u^u", "x^u", "abs(-u)", "u^-2.5",
                           "min(u^2, u)", "max(u^2, u)", "if(u > x, u^2, u^3)", "u*(u < x)"})
    expect_derivative(parse(text), {.x = 0.7, .u = 0.6});
}

TEST(ExpressionDerivative, RandomFormulasMatchDifferencesToThirdOrder) {
  RandomFormulas formulas(3, true);
  for (int i = 0; i < 200; ++i) {
    const Expression f = parse(formulas.text(1 + i % 3));
    for (const Expression &g : {f, f.derivative(Variable::x), by_u(f).derivative(Variable::x)})
      expect_derivative(g, formulas.state());
  }
}

TEST(ExpressionDerivative, ABranchNotTakenSpoilsNothing) {
  for (const char *text : {"sqrt(max(u,0))", "sqrt(max(0,u))", "max(u,0)^1.5", "max(u,0)^0.3",
                           "max(u,0)^x", "if(u>0, sqrt(u), 0)", "u>0 ? u*log(u) : 0",
                           "sqrt(if(u>0, u, 0))", "sqrt(u*(u>0))", "sin(sqrt(max(u,0)))/(1+u^2)"})
    for (const double u : {-2.0, 0.0}) {
      Expression f = parse(text);
      for (int order = 0; order <= 3; ++order, f = by_u(f)) {
        EXPECT_EQ(value_at(f, {.x = 0.5, .u = u}), 0) << text << ", order " << order;
        EXPECT_EQ(value_at(f.substitute({{Variable::u, u}}), {.x = 0.5}), 0) << text;
      }
    }
}

TEST(ExpressionDerivative, PowersAreRightAtZero) {
  for (const char *text : {"u^2", "abs(u)^3", "abs(u)^1.5", "u*sqrt(u)", "u^2.5", "x^(1+u)"})
    EXPECT_EQ(value_at(by_u(parse(text)), {}), 0) << text;
  EXPECT_EQ(value_at(by_u(by_u(parse("abs(u)^2"))), {}), 2);
  EXPECT_EQ(value_at(by_u(parse("u^3")), {.u = -2}), 12);
  EXPECT_EQ(value_at(by_u(parse("sqrt(u)")), {}), INFINITY);
}

TEST(ExpressionDerivative, TheCornerSingularityIsHarmonic) {
  const Expression f = parse("(x^2+y^2)^(1/3) * sin(2/3*atan2(y, x))");
  const Expression fx = f.derivative(Variable::x), fy = f.derivative(Variable::y);
  EXPECT_NEAR(value_at(fy, {.x = 8}), 1.0 / 3, 1e-15);
  EXPECT_NEAR(value_at(fx.derivative(Variable::x) + fy.derivative(Variable::y), {-0.3, 0.4}), 0,
              1e-14);
}

TEST(ExpressionDerivative, ShowsWhatIsLinear) {
  for (const char *text : {"sin(x)*u + t", "(u - 1)/sqrt(x)", "if(x > 0, u, 2*u)", "-u^1*log(y)"})
    EXPECT_FALSE(by_u(parse(text)).depends_on(Variable::u)) << text;
  EXPECT_TRUE(by_u(parse("sqrt(x)/t")).is_zero());
  EXPECT_TRUE(by_u(parse("abs(u)")).depends_on(Variable::u));
}

TEST(ExpressionDerivative, SharedTermsAreVisitedOnce) {
  // As a tree, this has 2^100 leaves.
  const Variable last{variable_count - 1};
  Expression f = last;
  for (int i = 0; i < 100; ++i)
    f = (f * f + 1) / 2;
  EXPECT_EQ(f.derivative(last).substitute({{last, 1}}).constant(), 1.0);
  EXPECT_EQ(value_at(by_u(by_u(f.substitute({{last, Variable::u}}))), {.u = 1}), 100);
  EXPECT_THAT(f.text(), testing::EndsWith("..."));
}

} // namespace
} // namespace saltus::expression_tests
