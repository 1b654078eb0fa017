#include "expression_support.h"

#include <saltus/base/error.h>
#include <saltus/expression/function.h>

#include <gtest/gtest.h>

#include <cmath>
#include <cstdint>

namespace saltus::expression_tests {
namespace {

/// Runs all formulas as one program, and compares with constant folding, which uses plain libm.
void expect_same_as_folding(const std::vector<Expression> &outputs, double tolerance) {
  RandomFormulas random(4, true);
  const Program program(outputs);
  // Counts below, at and above multiples of the width of a register, in no order.
  for (const std::size_t count : {1, 8, 27, 3, 256, 601, 0, 64}) {
    // Unaligned, and without room behind.
    std::vector<double> x(count + 1), y(count + 1), u(count + 1);
    for (auto *values : {&x, &y, &u})
      for (double &value : *values)
        value = random.number();
    const double t = random.number();
    Arguments arguments;
    arguments.set(Variable::x, x.data() + 1);
    arguments.set(Variable::y, y.data() + 1);
    arguments.set(Variable::u, u.data() + 1);
    arguments.set_uniform(Variable::t, t);
    program.run(arguments, count);

    for (std::size_t k = 0; k < outputs.size(); ++k) {
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(program[k]) % 64, 0U);
      for (std::size_t i = count; i > 0; i -= std::min(i, 1 + count / 16)) {
        const Expression folded = outputs[k].substitute(
            {{Variable::x, x[i]}, {Variable::y, y[i]}, {Variable::u, u[i]}, {Variable::t, t}});
        const double expected = folded.constant().value();
        ASSERT_NEAR(program[k][i - 1], expected, tolerance * (1 + std::abs(expected)))
            << outputs[k].text() << " at point " << i << " of " << count;
      }
    }
  }
}

TEST(ExpressionProgram, RandomOutputsShareTermsAtAnyCount) {
  RandomFormulas formulas(5, false);
  std::vector<Expression> outputs;
  for (int i = 0; i < 40; ++i) {
    outputs.push_back(parse(formulas.text(i % 4)));
    outputs.push_back(outputs.back().derivative(Variable::x));
  }
  expect_same_as_folding(outputs, 1e-12);
}

TEST(ExpressionProgram, EveryFunctionMatchesLibm) {
  std::vector<Expression> outputs;
  for (const std::string name : {"sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh",
                                 "tanh", "asinh", "atanh", "exp", "erf", "erfc", "abs", "sign"})
    outputs.push_back(parse(name + "(x)"));
  for (const std::string name : {"log", "log2", "log10", "sqrt", "acosh", "floor", "ceil", "int"})
    outputs.push_back(parse(name + "(5+4*x)"));
  for (const char *text :
       {"atan2(x,y)", "(1+x)^y", "x^7", "x^-2", "(1+x)^2.5", "(1+x)^-0.5", "x^17"})
    outputs.push_back(parse(text));
  expect_same_as_folding(outputs, 2e-15);
}

TEST(ExpressionProgram, TrivialAndRepeatedOutputs) {
  expect_same_as_folding({Variable::x, 3, Variable::t, parse("sin(t)"), parse("x*t"), Variable::x,
                          3, parse("x*t + 1"), parse("x*t")},
                         0);
}

TEST(ExpressionProgram, ReadsOnlyWhatItUses) {
  const Program program({parse("x + 0*u")});
  EXPECT_TRUE(program.uses(Variable::x));
  EXPECT_FALSE(program.uses(Variable::u));
  EXPECT_THROW(program.run({}, 1), std::logic_error);
  EXPECT_EQ(evaluate(parse("x + 10*y + 100*t + u"), {1, 2, 0}, 3), 321);
}

TEST(ExpressionProgram, NanIsNotHidden) {
  for (const char *text : {"max(sqrt(x), y)", "max(y, sqrt(x))", "min(sqrt(x), 1)", "sign(log(x))"})
    EXPECT_TRUE(std::isnan(value_at(parse(text), {.x = -1}))) << text;
}

/// a * exp(b)
struct Growth : PointFunction {
  Growth() : PointFunction(2) {}
  double value(std::span<const double> a) const override { return a[0] * std::exp(a[1]); }
};

struct GrowthWithDerivatives : Growth {
  bool derivatives(std::size_t k, Arrays a, std::span<double> result) const override {
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = (k == 0 ? 1 : a[0][i]) * std::exp(a[1][i]);
    return true;
  }
};

Expression with_plugins(const std::string &text) {
  static const Scope scope{plane_scope().variables,
                           {},
                           {{"growth", std::make_shared<Growth>()},
                            {"exact", std::make_shared<GrowthWithDerivatives>()},
                            {"sec", std::make_shared<Growth>()}}};
  return parse_expression(text, scope);
}

TEST(ExpressionFunction, TakesArraysUniformsAndConstants) {
  EXPECT_EQ(with_plugins("Growth(3, 0)").constant(), 3.0);
  std::vector<Expression> outputs;
  for (const char *text : {"growth(x, u)", "growth(2, x*y) + growth(x, t)", "x*growth(t, 1)",
                           "growth(growth(x, x), y)", "exact'1'2(t, u)", "growth'2(x, u)"})
    outputs.push_back(with_plugins(text));
  expect_same_as_folding(outputs, 1e-15);
}

TEST(ExpressionFunction, DerivativesAreExactOrDifferences) {
  const State state{.x = 0.3, .u = 0.8};
  Expression formula = parse("x*u*exp(u^2)");
  Expression differenced = with_plugins("growth(x*u, u^2)");
  Expression exact = with_plugins("exact(x*u, u^2)");
  // Differences of order n keep 2 / (2 + n) of the digits.
  const std::vector<double> accuracy{1e-15, 1e-9, 1e-6, 1e-4};
  for (std::size_t order = 1; order <= 3; ++order) {
    for (Expression *f : {&formula, &differenced, &exact})
      *f = f->derivative(Variable::u);
    const double expected = value_at(formula, state);
    EXPECT_NEAR(value_at(differenced, state), expected, accuracy[order] * expected);
    EXPECT_NEAR(value_at(exact, state), expected, accuracy[order - 1] * expected);
    EXPECT_TRUE(with_plugins(exact.text()).same_as(exact)) << exact.text();
  }
}

TEST(ExpressionFunction, MayJumpInSpaceOnly) {
  EXPECT_TRUE(with_plugins("growth(x, u)").may_jump());
  EXPECT_FALSE(with_plugins("x*growth(t, u)").may_jump());
}

TEST(ExpressionFunction, RefusesMisuse) {
  for (const char *text : {"growth(x)", "growth", "growth'3(x, y)", "growth'0(x, y)", "sec(x, y)",
                           "growth'1'1'1'1'1(x, y)", "sin'1(x)"})
    EXPECT_THROW(with_plugins(text), InputError) << text;
}

} // namespace
} // namespace saltus::expression_tests
