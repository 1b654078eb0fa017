#include <saltus/expression/equivalence.h>

#include <gtest/gtest.h>

namespace saltus {
namespace {

bool equivalent(const std::string &a, const std::string &b) {
  const Scope scope{variables_named("x t u", 2)};
  return are_equivalent(parse_expression(a, scope), parse_expression(b, scope));
}

TEST(Equivalence, TakesOtherSpellings) {
  for (const auto &[a, b] : {std::pair{"1 + u", "u + 1.0"},
                             {"x*x*y/2", "0.5*y*x**2"},
                             {"3*(x - y) + t", "t - 3*y + x*3"},
                             {"sin(x + y)*(1 + u)", "(u + 1)*sin(y + x)"},
                             {"max(x, u)/3", "0.3333333333333333*max(u, x)"},
                             {"if(x > 0.1 + 0.2, 1, 2)", "0.3 < x ? 1 : 2"}})
    EXPECT_TRUE(equivalent(a, b)) << a;
}

TEST(Equivalence, TellsDifferentFunctionsApart) {
  for (const auto &[a, b] : {std::pair{"x - y", "y - x"},
                             {"x/y", "y/x"},
                             {"(x^2)^0.5", "x"},
                             {"x < 0.5", "x < 0.500000001"},
                             {"x < 0.5", "x <= 0.5"},
                             {"atan2(x, y)", "atan2(y, x)"},
                             {"1/(x + y)", "1/x + 1/y"},
                             {"1e-30*u", "0"}})
    EXPECT_FALSE(equivalent(a, b)) << a;
}

} // namespace
} // namespace saltus
