#pragma once

#include <saltus/base/error.h>
#include <saltus/base/parallel.h>

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>

/// The system calls and error messages that all writers of files share.
namespace saltus::posix {

/// A file's name until it is whole.
inline std::filesystem::path provisional_name(std::filesystem::path file) {
  return file += ".partial";
}

/// Makes a limit on file sizes an error to report, like a full disk.
inline void ignore_size_limit_signal() { std::signal(SIGXFSZ, SIG_IGN); }

/// Opens an empty file for writing. Returns its descriptor, or -1 with errno set.
inline int create(const std::filesystem::path &file) {
  ignore_size_limit_signal();
  return open(file.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
}

inline int open_directory(const std::filesystem::path &directory) {
  return open(directory.empty() ? "." : directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/// Writes all the bytes at an offset. Returns 0 or the error number.
inline int write_at(int descriptor, std::uint64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written =
        pwrite(descriptor, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (written < 0 && errno == EINTR)
      continue;
    if (written <= 0)
      return written < 0 ? errno : ENOSPC;
    offset += written;
    bytes.remove_prefix(written);
  }
  return 0;
}

inline std::string failure_text(const std::filesystem::path &file, const std::string &cause) {
  return concat("Cannot write ", file.string(), ": ", cause,
                ". Free some space, or choose another Output/Directory.");
}

/// Throws, on all ranks, the message of the lowest rank that has one. Collective.
inline void throw_on_all(const std::string &message) {
  if (const std::string first = parallel::first_text(message); !first.empty())
    throw RunError(first);
}

} // namespace saltus::posix
