#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace saltus {

/// Writes a whole file or leaves the old one, on the calling rank. Throws RunError.
void write_file(const std::filesystem::path &file, std::string_view content);
/// The same on rank 0, with its error thrown on all ranks. Collective, like all that follows.
void write_once(const std::filesystem::path &file, std::string_view content);
/// With its parents. Throws RunError.
void make_directory(const std::filesystem::path &directory);

/// A file that all ranks write parts of, so that the number of files does not grow with the ranks.
/// It has a provisional name until it is whole. Errors are thrown on all ranks, by finish().
class SharedFile {
public:
  explicit SharedFile(std::filesystem::path file);
  SharedFile(const SharedFile &) = delete;
  SharedFile &operator=(const SharedFile &) = delete;
  ~SharedFile();

  /// Appends each rank's bytes, in the order of the ranks.
  void append(std::string_view bytes);
  /// Writes over bytes that this rank has appended. Not collective.
  void overwrite(std::uint64_t offset, std::string_view bytes);
  /// Gives the file its name. With `keep_old_as`, it is first forced to the disk, and a file that
  /// had the name is renamed to that, unless that is empty.
  void finish(const std::filesystem::path *keep_old_as = nullptr);

private:
  std::filesystem::path file_, provisional_;
  int descriptor_ = -1;
  int error_ = 0;
  std::uint64_t size_ = 0;
};

std::string base64(std::string_view bytes);
/// By zlib.
std::string deflated(std::string_view bytes);
/// Text that stays text in HTML and XML.
std::string escaped(std::string_view text);

template <typename Values>
std::string_view bytes_of(const Values &values) {
  return {reinterpret_cast<const char *>(values.data()), values.size() * sizeof(*values.data())};
}

} // namespace saltus
