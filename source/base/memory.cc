#include <saltus/base/memory.h>

#include <saltus/base/parallel.h>
#include <saltus/base/text.h>

#include <malloc.h>
#include <mpi.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <optional>
#include <sstream>

namespace saltus {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t unlimited = std::numeric_limits<std::uint64_t>::max();
constexpr std::uint64_t kibibyte = 1024;

/// The number after `label` at the start of a line.
std::optional<std::uint64_t> number_in(const fs::path &path, const std::string &label = "") {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);)
    if (std::uint64_t number = 0;
        line.starts_with(label) && std::istringstream(line.substr(label.size())) >> number)
      return number;
  return std::nullopt;
}

std::uint64_t remaining(std::uint64_t limit, std::uint64_t used) {
  return limit - std::min(limit, used);
}

/// Where one version of Linux's control groups keeps its memory figures.
struct CgroupFiles {
  const char *mount;
  const char *limit;
  const char *usage;
  const char *statistics_prefix;
};
constexpr CgroupFiles cgroup_v1{"sys/fs/cgroup/memory", "memory.limit_in_bytes",
                                "memory.usage_in_bytes", "total_"};
constexpr CgroupFiles cgroup_v2{"sys/fs/cgroup", "memory.max", "memory.current", ""};

/// The fewest bytes left under the limits of a control group and of those above it.
std::uint64_t free_in_cgroup(const fs::path &root, const CgroupFiles &files,
                             const fs::path &group) {
  std::uint64_t free_bytes = unlimited;
  fs::path directory = root / files.mount;
  for (const fs::path &part : "." / group.relative_path()) {
    directory /= part;
    const auto limit = number_in(directory / files.limit);
    if (!limit)
      continue;
    std::uint64_t used = number_in(directory / files.usage).value_or(0);
    // Cached files count as used, but the kernel reclaims them.
    for (const std::string cache : {"active_file ", "inactive_file "})
      used = remaining(
          used, number_in(directory / "memory.stat", files.statistics_prefix + cache).value_or(0));
    free_bytes = std::min(free_bytes, remaining(*limit, used));
  }
  return free_bytes;
}

/// The bytes left under a resource limit. `usage` labels the use so far in /proc/self/status.
std::uint64_t free_in_rlimit(int resource, const std::string &usage) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    return unlimited;
  return remaining(limit.rlim_cur, kibibyte * number_in("/proc/self/status", usage).value_or(0));
}

int ranks_on_node() {
  int count = 1;
  if (parallel::size() > 1) {
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &count);
    MPI_Comm_free(&node);
  }
  return count;
}

} // namespace

std::uint64_t peak_memory_bytes() {
  // getrusage also counts the program that this process was before exec.
  if (const auto peak = number_in("/proc/self/status", "VmHWM:"))
    return kibibyte * *peak;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return kibibyte * usage.ru_maxrss;
}

std::uint64_t node_memory_bytes(const fs::path &root) {
  const auto available = number_in(root / "proc/meminfo", "MemAvailable:");
  std::uint64_t free_bytes =
      available ? kibibyte * *available : sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> fields = split(line, ':'); // number, controllers, group
    if (fields.size() < 3)
      continue;
    // The group's path may have colons of its own.
    const std::string group = line.substr(line.find(':', line.find(':') + 1) + 1);
    if (fields[1].empty())
      free_bytes = std::min(free_bytes, free_in_cgroup(root, cgroup_v2, group));
    else if (fields[1].find("memory") != std::string::npos)
      free_bytes = std::min(free_bytes, free_in_cgroup(root, cgroup_v1, group));
  }
  return free_bytes;
}

std::uint64_t available_memory_bytes() {
  return std::min({node_memory_bytes() / ranks_on_node(), free_in_rlimit(RLIMIT_AS, "VmSize:"),
                   free_in_rlimit(RLIMIT_DATA, "VmData:")});
}

void return_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

} // namespace saltus
