#pragma once

#include <saltus/base/buffer.h>

#include <algorithm>
#include <cstdint>
#include <numeric>

namespace saltus {

/// Union-find whose representative is always the least member, which Boost's does not promise.
class DisjointSets {
public:
  /// Each of the members 0 to size - 1 starts in a set of its own.
  explicit DisjointSets(std::size_t size) : parents_(size) {
    std::iota(parents_.begin(), parents_.end(), 0U);
  }

  /// The representative of the member's set. Halves the path to it.
  std::uint32_t find(std::uint32_t member) {
    while (parents_[member] != member)
      member = parents_[member] = parents_[parents_[member]];
    return member;
  }

  /// Merges the sets of two members.
  void join(std::uint32_t a, std::uint32_t b) {
    a = find(a);
    b = find(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

  /// The representative of every member. Leaves this object empty.
  Buffer<std::uint32_t> release() {
    // No parent exceeds its child, so in ascending order each parent already points to its root.
    for (std::uint32_t &parent : parents_)
      parent = parents_[parent];
    return std::move(parents_);
  }

private:
  Buffer<std::uint32_t> parents_;
};

} // namespace saltus
