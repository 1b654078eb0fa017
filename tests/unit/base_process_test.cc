#include "input_support.h"

#include <saltus/base/failure.h>
#include <saltus/base/memory.h>
#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>
#include <saltus/base/timer.h>

#include <deal.II/base/exceptions.h>

#include <thread>

namespace saltus {
namespace {

using namespace test;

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
  EXPECT_EQ(timings(), seconds);
  EXPECT_GT(seconds_since_start(), 0);
}

TEST(Memory, TheTightestControlGroupHolds) {
  const Folder root;
  root.write("proc/meminfo", "MemTotal: 900 kB\nMemAvailable:   100 kB\n");
  EXPECT_EQ(node_memory_bytes(root.path), 102400U);

  root.write("proc/self/cgroup", "0::/job/step\n");
  root.write("sys/fs/cgroup/job/step/memory.max", "max\n");
  root.write("sys/fs/cgroup/job/memory.max", "9000\n");
  root.write("sys/fs/cgroup/job/memory.current", "5000\n");
  root.write("sys/fs/cgroup/job/memory.stat", "anon 1\ninactive_file 700\nactive_file 300\n");
  EXPECT_EQ(node_memory_bytes(root.path), 9000U - 5000 + 700 + 300);

  root.write("proc/self/cgroup", "0::/system.slice/pod:cri:7\n");
  root.write("sys/fs/cgroup/system.slice/pod:cri:7/memory.max", "7000\n");
  EXPECT_EQ(node_memory_bytes(root.path), 7000U);

  // A container sees its own group at the top, whatever the group is called outside.
  root.write("proc/self/cgroup", "5:cpu:/\n4:memory:/elsewhere\n");
  root.write("sys/fs/cgroup/memory/memory.limit_in_bytes", "3000\n");
  root.write("sys/fs/cgroup/memory/memory.usage_in_bytes", "1000\n");
  EXPECT_EQ(node_memory_bytes(root.path), 2000U);
}

TEST(ParallelMemory, EveryRankHoldsSomeAndHasSomeLeft) {
  EXPECT_GT(peak_memory_bytes(), 1'000'000U);
  EXPECT_GT(available_memory_bytes(), 0U);
}

TEST(ParallelSignals, NoticeSavesOnceAndTheKeyboardInterrupts) {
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
  const StopSignals cleared;
}

TEST(Failure, OnlyBadInputHasStatusTwo) {
  EXPECT_EQ(describe_failure(std::make_exception_ptr(InputError("typo"))).status, 2);
  EXPECT_EQ(describe_failure(std::make_exception_ptr(SolverFailure("stalled"))).status, 1);
  expect_says(describe_failure(std::make_exception_ptr(std::bad_alloc())).message, {"memory"});
  expect_says(describe_failure(std::make_exception_ptr(-7)).message, {"-7"});
}

TEST(Failure, DealIIExceptionsFitOneLine) {
  std::string message;
  try {
    AssertThrow(false, dealii::ExcMessage("The matrix\nis singular."));
  } catch (...) {
    message = describe_failure(std::current_exception()).message;
  }
  expect_says(message, {"The matrix is singular.", "base_process_test.cc"});
  EXPECT_EQ(message.find('\n'), std::string::npos);
}

} // namespace
} // namespace saltus
