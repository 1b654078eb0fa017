#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>

#include <gtest/gtest.h>

#include <csignal>

namespace saltus::test {
namespace {

TEST(ParallelSignals, AUserSignalSavesOnceAndTheKeyboardInterrupts) {
  const auto former = std::signal(SIGINT, SIG_DFL);
  {
    const StopSignals signals;
    int saves = 0;
    Interruptible work([&] { ++saves; });
    stop_point();
    EXPECT_EQ(saves, 0);
    if (parallel::rank() == 0)
      std::raise(SIGUSR2);
    stop_point();
    stop_point();
    EXPECT_EQ(saves, 1);
    work.note_progress();
    if (parallel::rank() == parallel::size() - 1)
      std::raise(SIGINT);
    EXPECT_THROW(stop_point(), Interrupted);
    EXPECT_EQ(saves, 2);
  }
  // A new instance forgets the signal, which would otherwise stop later tests.
  const StopSignals cleared;
  std::signal(SIGINT, former);
}

TEST(ParallelSignals, ASignalToOneRankReachesAll) {
  for (const int signal : {SIGTERM, SIGUSR1}) {
    const StopSignals signals;
    EXPECT_FALSE(stop_requested());
    if (parallel::rank() == parallel::size() - 1)
      std::raise(signal);
    EXPECT_TRUE(stop_requested());
  }
  // A new instance forgets the signal, which would otherwise stop later tests.
  const StopSignals cleared;
}

} // namespace
} // namespace saltus::test
