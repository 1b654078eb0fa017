#pragma once

#include "../io/shared_file.h"

#include <vector>

namespace saltus {

/// A DataArray of a VTU file, of which each rank holds a stretch. It is compressed as it is filled,
/// in the blocks of equal size that VTK asks for, whichever ranks they span.
class VtuArray {
public:
  /// `attributes` are those of the XML element, and `bytes` is what this rank will add. Collective.
  VtuArray(std::string attributes, std::uint64_t bytes);

  template <typename T>
  void add(T value) {
    pending_.append(reinterpret_cast<const char *>(&value), sizeof value);
    if (pending_.size() >= head_size_ + block_size)
      compress_full_block();
  }

  /// Writes the XML element, once all values are added. Collective.
  void write(SharedFile &file);

private:
  /// The bytes in a block before compression.
  static constexpr std::size_t block_size = 1U << 16U;

  void compress_full_block();
  void compress(std::string_view block);

  std::string attributes_;
  /// Where each rank's stretch begins, and where the last ends.
  std::vector<std::uint64_t> starts_;
  /// How many of this rank's bytes complete a block of a lower rank.
  std::size_t head_size_;
  /// The first `head_size_` bytes, and then those that are not compressed yet.
  std::string pending_;
  /// This rank's compressed blocks, one after another, and the size of each.
  std::string compressed_;
  std::vector<std::uint64_t> compressed_sizes_;
};

} // namespace saltus
