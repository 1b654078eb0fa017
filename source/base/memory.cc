#include <saltus/base/memory.h>

#include <saltus/base/parallel.h>
#include <saltus/base/text.h>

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

std::uint64_t left_of(std::uint64_t limit, std::uint64_t used) {
  return limit - std::min(limit, used);
}

struct GroupFiles {
  const char *mount;
  const char *limit;
  const char *usage;
  const char *statistics_prefix;
};
constexpr GroupFiles version_1{"sys/fs/cgroup/memory", "memory.limit_in_bytes",
                               "memory.usage_in_bytes", "total_"};
constexpr GroupFiles version_2{"sys/fs/cgroup", "memory.max", "memory.current", ""};

/// The least room in a control group and those above it.
std::uint64_t room_in_group(const fs::path &root, const GroupFiles &files, const fs::path &group) {
  std::uint64_t room = unlimited;
  fs::path directory = root / files.mount;
  for (const fs::path &part : "." / group.relative_path()) {
    directory /= part;
    const auto limit = number_in(directory / files.limit);
    if (!limit)
      continue;
    std::uint64_t used = number_in(directory / files.usage).value_or(0);
    // Cached files count as used, but give way.
    for (const std::string cache : {"active_file ", "inactive_file "})
      used = left_of(
          used, number_in(directory / "memory.stat", files.statistics_prefix + cache).value_or(0));
    room = std::min(room, left_of(*limit, used));
  }
  return room;
}

std::uint64_t room_in_limit(int resource, const std::string &usage) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    return unlimited;
  return left_of(limit.rlim_cur, kibibyte * number_in("/proc/self/status", usage).value_or(0));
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
  std::uint64_t room =
      available ? kibibyte * *available : sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> fields = split(line, ':'); // number, controllers, group
    if (fields.size() < 3)
      continue;
    // The group's path may have colons of its own.
    const std::string group = line.substr(line.find(':', line.find(':') + 1) + 1);
    if (fields[1].empty())
      room = std::min(room, room_in_group(root, version_2, group));
    else if (fields[1].find("memory") != std::string::npos)
      room = std::min(room, room_in_group(root, version_1, group));
  }
  return room;
}

std::uint64_t available_memory_bytes() {
  return std::min({node_memory_bytes() / ranks_on_node(), room_in_limit(RLIMIT_AS, "VmSize:"),
                   room_in_limit(RLIMIT_DATA, "VmData:")});
}

} // namespace saltus
