#include <saltus/base/isolation.h>

#include <saltus/base/error.h>
#include <saltus/base/failure.h>
#include <saltus/base/memory.h>
#include <saltus/base/parallel.h>

#include <deal.II/base/exceptions.h>

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <fstream>

namespace saltus {
namespace {

/// A report is the work's result or error message, followed by one of these marks.
constexpr char success_mark = '+';
constexpr char failure_mark = '-';

std::string report_of(const std::function<std::string()> &work) {
  try {
    return work() + success_mark;
  } catch (...) {
    return describe_failure(std::current_exception()).message + failure_mark;
  }
}

template <typename Resource>
void lower_soft_limit(Resource resource, rlim_t value) {
  rlimit limits{};
  getrlimit(resource, &limits);
  limits.rlim_cur = std::min(limits.rlim_cur, value);
  setrlimit(resource, &limits);
}

/// Does the work silently and within limits, writes the report to the pipe, and exits.
[[noreturn]] void run_as_child(const std::function<std::string()> &work, unsigned cpu_seconds,
                               int pipe_end) {
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGABRT, SIGXCPU})
    std::signal(signal, SIG_DFL);
  // Otherwise a failed assertion of deal.II calls MPI_Abort, which hangs in a forked process.
  dealii::deal_II_exceptions::disable_abort_on_exception();
  const int null_device = open("/dev/null", O_WRONLY);
  dup2(null_device, STDOUT_FILENO);
  dup2(null_device, STDERR_FILENO);
  lower_soft_limit(RLIMIT_CORE, 0);
  lower_soft_limit(RLIMIT_CPU, cpu_seconds);
  // Beyond its present size, the child may take half of the free memory.
  if (rlim_t pages = 0; std::ifstream("/proc/self/statm") >> pages)
    lower_soft_limit(RLIMIT_AS, pages * sysconf(_SC_PAGESIZE) + node_memory_bytes() / 2);

  const std::string report = report_of(work);
  for (std::size_t sent = 0; sent < report.size();) {
    const ssize_t count = write(pipe_end, report.data() + sent, report.size() - sent);
    if (count < 0 && errno != EINTR)
      _exit(1);
    sent += std::max<ssize_t>(count, 0);
  }
  _exit(0);
}

std::string read_to_end(int pipe_end) {
  std::string text;
  constexpr std::size_t pipe_capacity = 65536; // Linux's default; any size works.
  std::array<char, pipe_capacity> buffer{};
  for (;;) {
    const ssize_t count = read(pipe_end, buffer.data(), buffer.size());
    if (count == 0 || (count < 0 && errno != EINTR))
      return text;
    text.append(buffer.data(), std::max<ssize_t>(count, 0));
  }
}

/// Does the work in a forked process or, where the system grants none, unguarded in this one.
std::string report_of_child(const std::function<std::string()> &work, unsigned cpu_seconds) {
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0)
    return report_of(work);
  const pid_t child = fork();
  if (child == 0)
    run_as_child(work, cpu_seconds, ends[1]);
  close(ends[1]);
  std::string report = read_to_end(ends[0]);
  close(ends[0]);
  if (child < 0)
    return report_of(work);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (status == 0 && !report.empty())
    return report;
  if (WIFSIGNALED(status) && WTERMSIG(status) == SIGXCPU)
    return concat("it did not come to an end in ", cpu_seconds, " s", failure_mark);
  return concat("it broke down on the data", failure_mark);
}

} // namespace

IsolatedResult try_in_isolation(const std::function<std::string()> &work, unsigned cpu_seconds) {
  std::string report =
      parallel::first_text(parallel::rank() == 0 ? report_of_child(work, cpu_seconds) : "");
  const bool succeeded = report.back() == success_mark;
  report.pop_back();
  return {succeeded, std::move(report)};
}

} // namespace saltus
