#pragma once

#include <filesystem>
#include <functional>
#include <string_view>

namespace saltus {

/// Writes a whole file or leaves the old one, on the calling rank. Throws RunError.
void write_file(const std::filesystem::path &file, std::string_view content);
/// The same on rank 0, with its error thrown on all ranks. Collective, like all that follows.
void write_once(const std::filesystem::path &file, std::string_view content);
/// Runs `work` on rank 0, and throws its RunError on all ranks.
void on_first_rank(const std::function<void()> &work);
/// With its parents. Throws RunError.
void make_directory(const std::filesystem::path &directory);
/// As rank 0 sees it.
bool exists_for_all(const std::filesystem::path &file);

/// Keeps other runs out of a directory, where the file system has locks.
class DirectoryLock {
public:
  /// Waits while another run has it, and says so. A signal to stop ends that with a RunError.
  explicit DirectoryLock(const std::filesystem::path &directory);
  DirectoryLock(const DirectoryLock &) = delete;
  DirectoryLock &operator=(const DirectoryLock &) = delete;
  ~DirectoryLock();

private:
  int descriptor_ = -1;
};

} // namespace saltus
