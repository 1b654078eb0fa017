#include <saltus/output/files.h>

#include "posix_files.h"

#include <saltus/base/log.h>
#include <saltus/base/signals.h>

#include <sys/file.h>

#include <chrono>
#include <thread>

namespace saltus {

using namespace posix;

void write_file(const std::filesystem::path &file, std::string_view content) {
  const std::filesystem::path provisional = provisional_name(file);
  const int descriptor = create(provisional);
  int error = descriptor < 0 ? errno : write_at(descriptor, 0, content);
  if (descriptor >= 0 && close(descriptor) != 0 && error == 0)
    error = errno;
  if (error == 0 && std::rename(provisional.c_str(), file.c_str()) != 0)
    error = errno;
  if (error == 0)
    return;
  unlink(provisional.c_str());
  throw RunError(failure_text(file, std::strerror(error)));
}

void write_on_first_rank(const std::filesystem::path &file, std::string_view content) {
  on_first_rank([&] { write_file(file, content); });
}

void on_first_rank(const std::function<void()> &work) {
  std::string message;
  try {
    if (parallel::rank() == 0)
      work();
  } catch (const RunError &error) {
    message = error.what();
  }
  throw_on_all(message);
}

void make_directory(const std::filesystem::path &directory) {
  std::error_code error;
  if (parallel::rank() == 0)
    std::filesystem::create_directories(directory, error);
  if (const std::string message = parallel::first_text(error ? error.message() : "");
      !message.empty())
    throw RunError(concat("Cannot make the directory ", directory.string(), ": ", message,
                          ". Choose another Output/Directory."));
}

bool exists_on_first_rank(const std::filesystem::path &file) {
  std::error_code error;
  return parallel::any(parallel::rank() == 0 && std::filesystem::exists(file, error));
}

DirectoryLock::DirectoryLock(const std::filesystem::path &directory)
    : descriptor_(parallel::rank() == 0 ? open_directory(directory) : -1) {
  const auto is_taken = [&] {
    return parallel::any(descriptor_ >= 0 && flock(descriptor_, LOCK_EX | LOCK_NB) != 0 &&
                         errno == EWOULDBLOCK);
  };
  if (!is_taken())
    return;
  log::info("Another run writes to ", directory.string(),
            ". Waiting for it to end; with another Output/Directory both could run at once.");
  constexpr std::chrono::milliseconds polling_interval{50};
  while (is_taken()) {
    if (stop_requested())
      throw RunError("Stopped by a signal while waiting for the other run.");
    std::this_thread::sleep_for(polling_interval);
  }
}

DirectoryLock::~DirectoryLock() {
  if (descriptor_ >= 0)
    close(descriptor_);
}

} // namespace saltus
