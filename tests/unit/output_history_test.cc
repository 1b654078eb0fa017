#include <saltus/output/history.h>

#include <gtest/gtest.h>

namespace saltus::test {
namespace {

TEST(History, StaysSmallAndKeepsBothEnds) {
  History history;
  for (int step = 0; step <= 100001; ++step)
    history.add({{"time", step}});
  EXPECT_LT(history.column("time").size(), 700);
  EXPECT_GT(history.column("time").size(), 250);
  EXPECT_EQ(history.column("time").front(), 0);
  EXPECT_EQ(history.column("time").back(), 100001);
}

} // namespace
} // namespace saltus::test
