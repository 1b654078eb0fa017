#pragma once

#include <filesystem>
#include <functional>
#include <string_view>

/// Files and directories, with errors that say what to do.
namespace saltus {

/// Writes a whole file or leaves the old one, on the calling rank. Throws RunError.
void write_file(const std::filesystem::path &file, std::string_view content);
/// Calls write_file() on rank 0, and throws its error on all ranks. Collective.
void write_on_first_rank(const std::filesystem::path &file, std::string_view content);
/// Runs `work` on rank 0, and throws its RunError on all ranks. Collective.
void on_first_rank(const std::function<void()> &work);
/// Makes a directory with its parents. Throws RunError. Collective.
void make_directory(const std::filesystem::path &directory);
/// Whether rank 0 sees the file; all ranks get that answer. Collective.
bool exists_on_first_rank(const std::filesystem::path &file);

/// Keeps other runs out of a directory, where the file system has locks.
class DirectoryLock {
public:
  /// Waits while another run has the lock, and says so. A signal to stop ends the wait with a
  /// RunError. Collective.
  explicit DirectoryLock(const std::filesystem::path &directory);
  DirectoryLock(const DirectoryLock &) = delete;
  DirectoryLock &operator=(const DirectoryLock &) = delete;
  ~DirectoryLock();

private:
  int descriptor_ = -1;
};

} // namespace saltus
