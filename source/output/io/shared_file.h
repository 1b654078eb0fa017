#pragma once

#include <mpi.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace saltus {

/// A file that all ranks write parts of, so that the number of files does not grow with the ranks.
/// Several ranks write through MPI-IO, which takes the locks that NFS and Lustre need. The file has
/// a provisional name until it is whole. All but overwrite() is collective, and throws RunError on
/// all ranks.
class SharedFile {
public:
  explicit SharedFile(std::filesystem::path file);
  SharedFile(const SharedFile &) = delete;
  SharedFile &operator=(const SharedFile &) = delete;
  ~SharedFile();

  /// Appends each rank's bytes, in the order of the ranks.
  void append(std::string_view bytes);
  /// Appends the bytes of rank 0.
  void append_once(std::string_view bytes);
  /// Writes over bytes that this rank has appended.
  void overwrite(std::uint64_t offset, std::string_view bytes);

  /// Closes the file, and gives it its final name.
  void finish();
  /// Like finish(), but the file survives a crash of the machine. An older file of that name is
  /// kept as `backup`, unless that is empty. Where there are hard links, the name always has a
  /// whole file.
  void finish_durably(const std::filesystem::path &backup);

private:
  void open_on_all_ranks();
  void close_on_all_ranks(bool to_disk);
  void take_name();
  /// Keeps the first error of this rank, for throw_any_error().
  void note_error(int number);
  void note_mpi_error(int code);
  /// Removes the file if any rank has had an error.
  void throw_any_error();

  std::filesystem::path file_, provisional_;
  /// A run on one rank writes through `descriptor_`, and one on several through `handle_`.
  int descriptor_ = -1;
  MPI_File handle_ = MPI_FILE_NULL;
  /// The file's directory, kept open if MPI was given the file's name through /proc/self/fd.
  int directory_ = -1;
  /// The cause of this rank's first error.
  std::string error_;
  /// The bytes that all ranks have appended.
  std::uint64_t size_ = 0;
};

} // namespace saltus
