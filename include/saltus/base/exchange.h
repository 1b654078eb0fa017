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
  /// `ghosts` are the entries that this rank holds copies of, in ascending order. The ranks' owned
  /// ranges follow one another in the order of the ranks. Collective.
  Exchange(std::uint64_t owned_count, const std::vector<Run> &ghosts);

  /// The global index of this rank's first entry.
  std::uint64_t first_owned() const { return first_owned_; }
  std::uint64_t global_count() const { return global_count_; }

  /// Copies the owners' values to the ghosts, which are in the order given to the constructor.
  /// Collective.
  template <typename T>
  void fetch(const T *owned, T *ghosts) const {
    fetch_bytes(owned, ghosts, sizeof(T));
  }

  /// Adds the ghosts' values to the owners'. For float and double. Collective.
  template <typename T>
  void add_to_owners(T *owned, const T *ghosts) const;

private:
  /// A rank that owns `count` consecutive ghosts of this rank.
  struct GhostOwner {
    int rank;
    std::size_t first_ghost;
    std::size_t count;
  };
  /// A rank that holds `count` of this rank's entries as ghosts.
  struct GhostHolder {
    int rank;
    /// Those entries, counted from first_owned().
    std::vector<Run> runs;
    std::size_t count;
  };

  void fetch_bytes(const void *owned, void *ghosts, std::size_t entry_size) const;

  std::uint64_t first_owned_ = 0;
  std::uint64_t global_count_ = 0;
  std::vector<GhostOwner> owners_;
  std::vector<GhostHolder> holders_;
  /// The sum of the holders' counts.
  std::size_t exported_count_ = 0;
  /// The messages to or from all holders, one after another.
  mutable Buffer<char> buffer_;
};

} // namespace saltus
