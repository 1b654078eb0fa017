#include "expression_support.h"

#include <gtest/gtest.h>

#include <cmath>

namespace saltus::expression_tests {
namespace {

TEST(ExpressionAlgebra, Simplifies) {
  for (const char *text : {"1*x", "x+0*y", "x/1", "x^1", "--x", "x+(y-y)", "if(1,x,y)", "if(u,x,x)",
                           "0/y+x", "2*x/2", "x*y^0", "if(0 && u>0, u, x)", "min(x,x)"})
    EXPECT_TRUE(parse(text).same_as(Variable::x)) << text;
  EXPECT_TRUE(std::isnan(value_at(parse("x/x"), {})));
}

TEST(ExpressionAlgebra, SubstitutesAllAtOnce) {
  const Expression swapped =
      parse("x - y^2").substitute({{Variable::x, Variable::y}, {Variable::y, Variable::x}});
  EXPECT_TRUE(swapped.same_as(parse("y - x^2")));
}

TEST(ExpressionAlgebra, KnowsWhatMayJump) {
  for (const char *text : {"x > 0", "1 + floor(y)", "sign(u)", "atan2(y, x)", "if(x, 1, 2)"})
    EXPECT_TRUE(parse(text).may_jump()) << text;
  for (const char *text : {"abs(x)", "max(x, u)", "if(t > 1, x, y)", "floor(t)*x"})
    EXPECT_FALSE(parse(text).may_jump()) << text;
}

} // namespace
} // namespace saltus::expression_tests
