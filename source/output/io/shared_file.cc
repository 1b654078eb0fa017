#include "shared_file.h"

#include "posix_files.h"

#include <algorithm>
#include <array>
#include <utility>

namespace saltus {

using namespace posix;

SharedFile::SharedFile(std::filesystem::path file)
    : file_(std::move(file)), provisional_(provisional_name(file_)) {
  // The system names the cause of a failure better than MPI does.
  if (parallel::rank() == 0 && (descriptor_ = create(provisional_)) < 0)
    note_error(errno);
  throw_any_error();
  if (parallel::size() > 1)
    open_on_all_ranks();
}

SharedFile::~SharedFile() {
  for (const int descriptor : {descriptor_, directory_})
    if (descriptor >= 0)
      close(descriptor);
}

void SharedFile::open_on_all_ranks() {
  ignore_size_limit_signal();
  if (descriptor_ >= 0)
    close(std::exchange(descriptor_, -1));
  // MPI-IO takes what stands before a colon for a kind of file system, and Open MPI 4 has short
  // buffers for names.
  constexpr std::size_t longest_safe_name = 180;
  std::string name = provisional_.string();
  if (name.find(':') != std::string::npos || name.size() > longest_safe_name) {
    directory_ = open_directory(provisional_.parent_path());
    name = concat("/proc/self/fd/", directory_, "/", provisional_.filename().string());
  }
  note_mpi_error(MPI_File_open(MPI_COMM_WORLD, name.c_str(), MPI_MODE_WRONLY | MPI_MODE_CREATE,
                               MPI_INFO_NULL, &handle_));
  throw_any_error();
}

void SharedFile::note_error(int number) {
  if (number != 0 && error_.empty())
    error_ = std::strerror(number);
}

void SharedFile::note_mpi_error(int code) {
  if (code == MPI_SUCCESS || !error_.empty())
    return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  error_.assign(text.data(), length);
}

void SharedFile::throw_any_error() {
  const std::string cause = parallel::first_text(error_);
  if (cause.empty())
    return;
  if (parallel::rank() == 0)
    unlink(provisional_.c_str());
  throw RunError(failure_text(file_, cause));
}

void SharedFile::append(std::string_view bytes) {
  overwrite(size_ + parallel::sum_before(bytes.size()), bytes);
  size_ += parallel::sum(std::uint64_t{bytes.size()});
}

void SharedFile::append_once(std::string_view bytes) {
  append(parallel::rank() == 0 ? bytes : std::string_view());
}

/// Each rank writes for itself: in a collective write, Open MPI loses the errors of the ranks that
/// write for the others.
void SharedFile::overwrite(std::uint64_t offset, std::string_view bytes) {
  if (descriptor_ >= 0)
    return note_error(error_.empty() ? write_at(descriptor_, offset, bytes) : 0);
  // MPI counts in int.
  constexpr std::size_t most_bytes = std::size_t{1} << 30U;
  while (error_.empty() && !bytes.empty()) {
    const auto count = static_cast<int>(std::min(bytes.size(), most_bytes));
    MPI_Status status;
    errno = 0;
    const int code = MPI_File_write_at(handle_, static_cast<MPI_Offset>(offset), bytes.data(),
                                       count, MPI_BYTE, &status);
    if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG)
      note_error(errno);
    note_mpi_error(code);
    int written = 0;
    if (code == MPI_SUCCESS)
      MPI_Get_count(&status, MPI_BYTE, &written);
    if (written != count)
      note_error(ENOSPC);
    offset += count;
    bytes.remove_prefix(count);
  }
}

void SharedFile::close_on_all_ranks(bool to_disk) {
  if (descriptor_ >= 0) {
    if (to_disk && error_.empty() && fsync(descriptor_) != 0)
      note_error(errno);
    if (close(std::exchange(descriptor_, -1)) != 0)
      note_error(errno);
  } else {
    if (to_disk && !parallel::any(!error_.empty()))
      note_mpi_error(MPI_File_sync(handle_));
    note_mpi_error(MPI_File_close(&handle_));
  }
  throw_any_error();
}

void SharedFile::take_name() {
  if (parallel::rank() == 0 && error_.empty() && rename(provisional_.c_str(), file_.c_str()) != 0)
    note_error(errno);
  throw_any_error();
}

void SharedFile::finish() {
  close_on_all_ranks(false);
  take_name();
}

void SharedFile::finish_durably(const std::filesystem::path &backup) {
  close_on_all_ranks(true);
  if (parallel::rank() == 0 && !backup.empty()) {
    unlink(backup.c_str());
    // Without hard links, the old file has only the backup's name for an instant.
    if (link(file_.c_str(), backup.c_str()) != 0 && rename(file_.c_str(), backup.c_str()) != 0 &&
        errno != ENOENT)
      note_error(errno);
  }
  take_name();
  if (const int directory = parallel::rank() == 0 ? open_directory(file_.parent_path()) : -1;
      directory >= 0) {
    fsync(directory);
    close(directory);
  }
}

} // namespace saltus
