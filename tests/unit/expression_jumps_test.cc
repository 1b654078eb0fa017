#include "expression_support.h"

#include <saltus/expression/breakpoints.h>
#include <saltus/expression/terms.h>

#include <gtest/gtest.h>

#include <cmath>
#include <utility>

namespace saltus::expression_tests {
namespace {

TEST(Breakpoints, FlankAJumpThatMovesWithPlace) {
  std::vector<double> found;
  Breakpoints({parse("if(u < 3*x, 1, 2)")}, {0, 1}).append({0.125, 0, 0}, 0, {0.1, 0.9}, found);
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
} // namespace saltus::expression_tests
