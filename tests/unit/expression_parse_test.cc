#include "expression_support.h"

#include <saltus/base/error.h>

#include <gmock/gmock.h>
#include <muParser.h>

#include <cmath>
#include <numbers>

namespace saltus::expression_tests {
namespace {

using testing::HasSubstr;

std::string complaint(const std::string &text, const Scope &scope = plane_scope()) {
  try {
    parse_expression(text, scope);
  } catch (const InputError &error) {
    return error.what();
  }
  return "accepted";
}

std::string repeated(const std::string &text, std::size_t count) {
  std::string result;
  for (std::size_t i = 0; i < count; ++i)
    result += text;
  return result;
}

TEST(ExpressionParse, AgreesWithMuParser) {
  RandomFormulas formulas(1, false);
  State state;
  mu::Parser oracle;
  oracle.DefineVar("x", &state.x);
  oracle.DefineVar("y", &state.y);
  oracle.DefineVar("u", &state.u);
  oracle.DefineVar("t", &state.t);
  for (int i = 0; i < 1000; ++i) {
    const std::string text = formulas.text(1 + i % 4);
    state = formulas.state();
    oracle.SetExpr(text);
    const double expected = oracle.Eval();
    EXPECT_NEAR(value_at(parse(text), state), expected, 1e-11 * (1 + std::abs(expected))) << text;
  }
}

TEST(ExpressionParse, PrecedenceAndSpelling) {
  const std::vector<std::pair<std::string, double>> cases{
      {"-3^2", -9},         {"2^3^2", 512},    {"2**3**2", 512},  {"2^-1*4", 2},
      {"8/4/2", 1},         {"8-4-2", 2},      {"2*-3", -6},      {"--+2", 2},
      {"1+1 < 3", 1},       {"1 | 0 & 0", 1},  {"!0 + 1", 2},     {"!2", 0},
      {"1?2:0?3:4", 2},     {"1?0?2:3:4", 3},  {"2 >= 2", 1},     {"2 > 2", 0},
      {"if(0.1, 1, 2)", 1}, {"1.e1", 10},      {".5E+1", 5},      {"0.1", 0.1},
      {"\tSQRT (4)\n", 2},  {"int(2.5)", 3},   {"int(-2.5)", -3}, {"rint(-2.5)", -2},
      {"max(3)", 3},        {"pow(2, 5)", 32}, {"log(_e)", 1},    {"log10(1000)", 3}};
  for (const auto &[text, value] : cases)
    EXPECT_EQ(parse(text).constant(), value) << text;
  for (const char *pi : {"pi", "Pi", "PI", "_pi"})
    EXPECT_EQ(parse(pi).constant(), std::numbers::pi);
}

TEST(ExpressionParse, AnExactConstantWinsOverLetterCase) {
  Scope scope = plane_scope();
  EXPECT_TRUE(parse_expression("T", scope).same_as(Variable::t));
  scope.constants = {{"T", 300}, {"h", 2}};
  EXPECT_TRUE(parse_expression("T*h*t", scope).same_as(600 * Expression(Variable::t)));
}

TEST(ExpressionParse, TextRoundTrips) {
  RandomFormulas formulas(2, false);
  for (int i = 0; i < 300; ++i) {
    const Expression f = parse(formulas.text(1 + i % 4));
    for (const Expression &g : {f, f.derivative(Variable::u)})
      EXPECT_TRUE(parse(g.text()).same_as(g)) << g.text();
  }
  for (const char *text : {"(-2)^x", "(x^y)^u", "x^y^u", "x/(y*u)", "-(x*y)", "(x<y)<u", "!x",
                           "x+1/0", "x+log(0)", "x+sqrt(-1)", "1e-300*x", "int(x)"})
    EXPECT_TRUE(parse(parse(text).text()).same_as(parse(text))) << text;
}

TEST(ExpressionParse, MessagesNameTheMend) {
  Scope scope = plane_scope();
  scope.constants = {{"kappa", 1}};
  const std::vector<std::pair<std::string, std::string>> cases{
      {" ", "empty"},
      {"sin(x", "never closed"},
      {"x)", "closes nothing"},
      {"x +", "ends too early"},
      {"x * / y", "not '/'"},
      {"max(x,)", "not ')'"},
      {"kapa", "Did you mean 'kappa'?"},
      {"Kappa", "Did you mean 'kappa'?"},
      {"sqr(x)", "Did you mean 'sqrt'?"},
      {"z", "not available here. Available: x, y, u, t."},
      {"sin x", "needs brackets"},
      {"x(1-x)", "write x*(...)"},
      {"atan2(x)", "takes 2 arguments, not 1"},
      {"min()", "at least 1 argument,"},
      {"2x", "write *"},
      {"(x)(y)", "write *"},
      {"0,5", "decimal comma"},
      {"sin(0,5)", "decimal comma"},
      {"1d-3", "Fortran"},
      {"1.2.3", "one decimal point"},
      {"1e999", "out of range"},
      {"e^x", "exp(x)"},
      {"x = 1", "write =="},
      {"0 < x < 1", "do not chain"},
      {"x ? 1", "Expected ':'"},
      {"2*[x]", "round brackets"},
      {"x % 2", "not '%'"},
      {"x\xc2\xb2", "ASCII"},
      {std::string("x\0y", 3), "ASCII"},
      {"rand()", "'rand' is not supported"}};
  for (const auto &[text, mend] : cases)
    EXPECT_THAT(complaint(text, scope), HasSubstr(mend)) << text;
  EXPECT_THAT(complaint("x", {}), HasSubstr("must be a constant"));
}

TEST(ExpressionParse, TheCaretMarksThePlace) {
  EXPECT_THAT(complaint("1 + (x * (y)"), testing::EndsWith("\n    1 + (x * (y)\n        ^"));
  EXPECT_THAT(complaint("1 +  foo"), testing::EndsWith("\n    1 +  foo\n         ^"));
  EXPECT_THAT(complaint("2  x"), testing::EndsWith("\n    2  x\n       ^"));
  EXPECT_LT(complaint(repeated("x+", 1000) + "$" + repeated("+x", 1000)).size(), 300U);
}

TEST(ExpressionParse, NestingIsLimited) {
  const std::vector<std::pair<std::string, std::string>> levels{
      {"(", ")"}, {"sin(", ")"}, {"-", ""}, {"!", ""}, {"x^", ""}, {"x?1:", ""}, {"x?", ":1"}};
  for (const auto &[open, close] : levels) {
    const std::size_t n = max_expression_nesting;
    EXPECT_EQ(complaint(repeated(open, n) + "x" + repeated(close, n)), "accepted");
    EXPECT_THAT(complaint(repeated(open, n + 1) + "x" + repeated(close, n + 1)),
                HasSubstr("nested"));
  }
}

TEST(ExpressionParse, TheLongestSumWorksThroughout) {
  const std::size_t terms = max_expression_length / 2;
  const std::string text = repeated("x+", terms - 1) + "x ";
  EXPECT_THAT(complaint(text + " "), HasSubstr("limit"));
  const Expression sum = parse(text);
  EXPECT_EQ(value_at(sum, {.x = 2}), 2.0 * terms);
  EXPECT_EQ(sum.derivative(Variable::x).constant(), 1.0 * terms);
  EXPECT_EQ(sum.substitute({{Variable::x, 3}}).constant(), 3.0 * terms);
  EXPECT_EQ(sum.text(), repeated("x + ", terms - 1) + "x");
}

TEST(ExpressionParse, ModHasTheSignOfItsDivisor) {
  for (const auto &[text, value] :
       {std::pair{"mod(7, 3)", 1}, {"mod(-7, 3)", 2}, {"mod(7, -3)", -2}, {"mod*mod(5, 3)", 8}})
    EXPECT_EQ(parse_expression(text, {{}, {{"mod", 4}}}).constant(), value);
}

} // namespace
} // namespace saltus::expression_tests
