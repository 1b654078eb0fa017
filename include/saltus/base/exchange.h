#pragma once

#include <saltus/base/buffer.h>

#include <cstdint>
#include <vector>

namespace saltus {

/// Moves entries of a distributed array between their owners and the ranks that hold copies
/// ("ghosts"). Each rank owns one contiguous range. Unlike deal.II's Partitioner it takes any entry
/// type and 64-bit indices, and its set-up cost grows with the ghosts alone.
class Exchange {
public:
  /// Consecutive global indices, all of one owner.
  struct Run {
    std::uint64_t first;
    std::uint64_t count;
  };

  Exchange() = default;
  /// `ghosts` are in ascending order. Collective.
  Exchange(std::uint64_t owned_count, const std::vector<Run> &ghosts);

  std::uint64_t first_owned() const { return first_owned_; }
  std::uint64_t global_count() const { return global_count_; }

  /// Copies the owners' values to the ghosts.
  template <typename T>
  void fetch(const T *owned, T *ghosts) const {
    fetch_bytes(owned, ghosts, sizeof(T));
  }

  /// Adds the ghosts' values to the owners'. For float and double.
  template <typename T>
  void add_to_owners(T *owned, const T *ghosts) const;

private:
  struct Source {
    int rank;
    std::size_t first_ghost;
    std::size_t count;
  };
  struct Reader {
    int rank;
    /// In local indices.
    std::vector<Run> runs;
    std::size_t count;
  };

  void fetch_bytes(const void *owned, void *ghosts, std::size_t entry_size) const;

  std::uint64_t first_owned_ = 0;
  std::uint64_t global_count_ = 0;
  std::vector<Source> sources_;
  std::vector<Reader> readers_;
  std::size_t read_count_ = 0;
  mutable Buffer<char> buffer_;
};

} // namespace saltus
