#include <saltus/time/data_events.h>

#include <gtest/gtest.h>

namespace saltus {
namespace {

DataEvents events_of(const std::string &text) {
  ArgumentBox domain;
  domain[Variable::x] = {0, 1};
  return {{{parse_expression(text, {variables_named("x t", 1)}), "datum"}}, domain, {0, 1000}};
}

TEST(DataEvents, FindsEachSwitchOfAPeriodicHeater) {
  const DataEvents events =
      events_of("x*if(t - 100*floor(t/100) > 30 && sin(pi*t/100)^2 < 2, 1, 0)");
  std::vector<double> times;
  for (auto next = events.next_switch({1, 250}); next;
       next = events.next_switch({next->after, 250}))
    times.push_back(std::round(1e9 * next->before) / 1e9);
  EXPECT_EQ(times, (std::vector<double>{30, 100, 130, 200, 230}));
}

TEST(DataEvents, FindsPulsesOfEveryShape) {
  for (const char *text : {"exp(-((t - 700)/1e-3)^2)", "t + 0.5/(1 + (1e3*(t - 700))^2)",
                           "max(0, 1 - abs(t - 700)*100)",
                           "(1 + x)*tanh(100*(t - 699.9)) - (1 + x)*tanh(100*(t - 700.1))",
                           "exp(-(x - 50*(t - 700))^2/0.01)"}) {
    const auto pulse = events_of(text).hidden_pulse({600, 900}, 1e-4);
    ASSERT_TRUE(pulse) << text;
    EXPECT_NEAR(pulse->time, 700, 0.2) << text;
  }
}

TEST(DataEvents, LeavesResolvedDataAlone) {
  for (const char *text : {"sin(t/10)", "exp(-t/50)*cos(t/20 + x)", "t^2 - 900*t", "min(t, 300)"})
    for (int step = 0; step < 200; ++step)
      EXPECT_FALSE(events_of(text).hidden_pulse({5.0 * step, 5.0 * step + 5}, 1e-4)) << text;
}

} // namespace
} // namespace saltus
