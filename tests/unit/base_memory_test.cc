#include "input_support.h"

#include <saltus/base/memory.h>

namespace saltus::test {
namespace {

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

} // namespace
} // namespace saltus::test
