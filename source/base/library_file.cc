#include "library_file.h"

#include <saltus/base/error.h>
#include <saltus/base/registry.h>

#include <dlfcn.h>
#include <link.h>

#include <cerrno>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <string_view>

namespace saltus::detail {
namespace {

using FileHeader = ElfW(Ehdr);
using SegmentHeader = ElfW(Phdr);

/// Whether all headers and segments of an ELF file lie within it. The dynamic loader maps segments
/// without this check, and the process then dies of a bus error.
bool is_complete(const std::string &bytes) {
  const auto within = [&](std::uint64_t start, std::uint64_t length) {
    return start <= bytes.size() && length <= bytes.size() - start;
  };
  FileHeader header{};
  if (!within(0, sizeof header))
    return false;
  std::memcpy(&header, bytes.data(), sizeof header);
  if (!within(header.e_phoff, header.e_phnum * sizeof(SegmentHeader)) ||
      !within(header.e_shoff, std::uint64_t{header.e_shnum} * header.e_shentsize))
    return false;
  for (std::size_t i = 0; i < header.e_phnum; ++i) {
    SegmentHeader segment{};
    std::memcpy(&segment, bytes.data() + header.e_phoff + i * sizeof segment, sizeof segment);
    if (!within(segment.p_offset, segment.p_filesz))
      return false;
  }
  return true;
}

/// Whether an ELF file's word size, byte order and machine are those of the running Saltus. True if
/// that cannot be told.
bool matches_processor(const std::string &bytes) {
  Dl_info own_library{};
  if (bytes.size() < sizeof(FileHeader) ||
      dladdr(reinterpret_cast<void *>(&matches_processor), &own_library) == 0)
    return true;
  const auto &own = *static_cast<const FileHeader *>(own_library.dli_fbase);
  FileHeader header{};
  std::memcpy(&header, bytes.data(), sizeof header);
  return header.e_ident[EI_CLASS] == own.e_ident[EI_CLASS] &&
         header.e_ident[EI_DATA] == own.e_ident[EI_DATA] && header.e_machine == own.e_machine;
}

std::string read_library(const std::filesystem::path &library) {
  std::ifstream file(library, std::ios::binary);
  if (!file)
    throw InputError(concat("Cannot read ", library.string(), ": ", std::strerror(errno), "."));
  std::string bytes(EI_NIDENT, '\0');
  file.read(bytes.data(), EI_NIDENT);
  if (!bytes.starts_with(ELFMAG))
    throw InputError(concat(library.string(), " is not a shared library. Name the .so file that "
                                              "saltus_add_plugin builds."));
  bytes.resize(std::filesystem::file_size(library));
  file.seekg(0).read(bytes.data(), static_cast<std::streamsize>(bytes.size()));
  if (file && !matches_processor(bytes))
    throw InputError(concat(library.string(), " was built for another processor. Rebuild it."));
  if (!file || !is_complete(bytes))
    throw InputError(concat(library.string(), " is cut off or damaged. Rebuild or copy it again."));
  return bytes;
}

} // namespace

bool holds_plugins(const std::filesystem::path &library) {
  const std::string_view signature = build_signature;
  const std::string_view marker = signature.substr(0, signature.rfind('\177') + 1);
  const std::string bytes = read_library(library);
  // In a damaged file the signature may have no end.
  constexpr std::size_t max_quoted_length = 200;
  bool is_signed = false;
  // Object files of different builds may have been linked into one library.
  for (auto at = bytes.find(marker); at != std::string::npos; at = bytes.find(marker, at + 1)) {
    const std::string_view found = bytes.c_str() + at;
    if (found != signature)
      throw InputError(concat(library.string(), " was built for ",
                              found.substr(marker.size(), max_quoted_length),
                              ", but this Saltus has ", signature.substr(marker.size()),
                              ". Rebuild the plugin against this Saltus."));
    is_signed = true;
  }
  return is_signed;
}

} // namespace saltus::detail
