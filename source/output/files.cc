#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/output/files.h>

#include <boost/beast/core/detail/base64.hpp>
#include <zlib.h>

#include <cerrno>
#include <csignal>
#include <cstring>
#include <fcntl.h>
#include <unistd.h>

namespace saltus {
namespace {

std::filesystem::path provisional_name(std::filesystem::path file) { return file += ".partial"; }

int create(const std::filesystem::path &file) {
  // A limit on file sizes is then an error to report, like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
  return open(file.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
}

/// Returns 0 or the error number.
int write_at(int descriptor, std::uint64_t offset, std::string_view bytes) {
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

std::string failure_text(const std::filesystem::path &file, int error) {
  return error == 0 ? ""
                    : concat("Cannot write ", file.string(), ": ", std::strerror(error),
                             ". Free some space, or choose another Output/Directory.");
}

void throw_on_all(const std::string &message) {
  if (const std::string first = parallel::first_text(message); !first.empty())
    throw RunError(first);
}

} // namespace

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
  throw RunError(failure_text(file, error));
}

void write_once(const std::filesystem::path &file, std::string_view content) {
  std::string message;
  try {
    if (parallel::rank() == 0)
      write_file(file, content);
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

SharedFile::SharedFile(std::filesystem::path file)
    : file_(std::move(file)), provisional_(provisional_name(file_)) {
  if (parallel::rank() == 0 && (descriptor_ = create(provisional_)) < 0)
    error_ = errno;
  throw_on_all(failure_text(file_, error_));
  if (parallel::rank() > 0 && (descriptor_ = open(provisional_.c_str(), O_WRONLY | O_CLOEXEC)) < 0)
    error_ = errno;
}

SharedFile::~SharedFile() {
  if (descriptor_ >= 0)
    close(descriptor_);
}

void SharedFile::append(std::string_view bytes) {
  overwrite(size_ + parallel::sum_before(bytes.size()), bytes);
  size_ += parallel::sum(std::uint64_t{bytes.size()});
}

void SharedFile::overwrite(std::uint64_t offset, std::string_view bytes) {
  if (error_ == 0)
    error_ = write_at(descriptor_, offset, bytes);
}

void SharedFile::finish(const std::filesystem::path *keep_old_as) {
  if (error_ == 0 && ((keep_old_as != nullptr && fsync(descriptor_) != 0) ||
                      close(std::exchange(descriptor_, -1)) != 0))
    error_ = errno;
  const bool whole = !parallel::any(error_ != 0);
  if (parallel::rank() == 0 && whole) {
    if (keep_old_as != nullptr && !keep_old_as->empty() &&
        std::rename(file_.c_str(), keep_old_as->c_str()) != 0 && errno != ENOENT)
      error_ = errno;
    if (error_ == 0 && std::rename(provisional_.c_str(), file_.c_str()) != 0)
      error_ = errno;
  }
  if (parallel::rank() == 0)
    unlink(provisional_.c_str());
  throw_on_all(failure_text(file_, error_));
}

std::string base64(std::string_view bytes) {
  namespace code = boost::beast::detail::base64;
  std::string text(code::encoded_size(bytes.size()), ' ');
  code::encode(text.data(), bytes.data(), bytes.size());
  return text;
}

std::string deflated(std::string_view bytes) {
  uLongf size = compressBound(bytes.size());
  std::string result(size, '\0');
  if (compress2(reinterpret_cast<Bytef *>(result.data()), &size,
                reinterpret_cast<const Bytef *>(bytes.data()), bytes.size(), Z_BEST_SPEED) != Z_OK)
    throw std::bad_alloc();
  result.resize(size);
  return result;
}

std::string escaped(std::string_view text) {
  std::string result;
  for (const char c : text)
    if (std::string_view("<>&\"'").find(c) != std::string_view::npos)
      result += concat("&#", int{c}, ";");
    else
      result += c;
  return result;
}

} // namespace saltus
