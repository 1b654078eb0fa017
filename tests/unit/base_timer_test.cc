#include <saltus/base/timer.h>

#include <gtest/gtest.h>

#include <chrono>
#include <thread>

namespace saltus::test {
namespace {

TEST(Timer, AnInnerSectionPausesTheOuter) {
  const Stopwatch whole;
  {
    const Timed outer("outer test section");
    const Timed inner("inner test section");
    const double paused_at = timings().at("outer test section");
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
    EXPECT_EQ(timings().at("outer test section"), paused_at);
    EXPECT_GE(timings().at("inner test section"), 0.002);
  }
  const auto seconds = timings();
  EXPECT_LE(seconds.at("outer test section") + seconds.at("inner test section"), whole.seconds());
  // Both clocks have stopped.
  EXPECT_EQ(timings(), seconds);
  EXPECT_GT(seconds_since_start(), 0);
}

} // namespace
} // namespace saltus::test
