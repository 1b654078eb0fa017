#pragma once

#include "block_matrix.h"

#include <saltus/base/messages.h>

namespace saltus {

/// Lets a few consecutive ranks sweep through their nodes as if one rank did it, in the global
/// order or against it. The nodes are sorted into stages of wavefronts, and after each stage a rank
/// passes on what later ranks wait for.
///
/// A sweep that is cut at a rank's border loses the strong couplings there, and doubles the
/// iterations. But the more ranks share one, the longer the last waits for its first stage.
class Wavefronts {
public:
  static constexpr int ranks_in_group = 8;

  /// An owned node and a ghost of the same group that are coupled.
  struct Link {
    std::uint32_t own, ghost;
  };

  /// Without `across_ranks`, each rank is a group. Collective.
  template <typename Number>
  Wavefronts(const BlockMatrix<Number> &matrix, bool across_ranks);

  /// Whether a node, owned or ghost, comes before or after an owned one in its group's sweep.
  bool is_before(std::uint32_t other, std::uint32_t node) const {
    return other < owned_ ? other < node : ghost_sides_[other - owned_] < 0;
  }
  bool is_after(std::uint32_t other, std::uint32_t node) const {
    return other < owned_ ? other > node : ghost_sides_[other - owned_] > 0;
  }

  /// Calls visit(node) for the owned nodes. Each link carries length(sender, receiver) numbers:
  /// send(link, numbers) fills them after the own node's visit, and on the other rank
  /// receive(link, numbers) gets them before its own node's.
  template <typename Number, typename Length, typename Visit, typename Send, typename Receive>
  void sweep(bool forward, const Length &length, const Visit &visit, const Send &send,
             const Receive &receive) const {
    // Tells these messages from all others.
    constexpr int tag = 7004;
    const Schedule &schedule = schedules_[forward ? 0 : 1];
    PendingMessages sent;
    std::vector<Buffer<Number>> outgoing;
    Buffer<Number> incoming;
    for (std::size_t count = 0; count < stages_.size(); ++count) {
      const std::size_t stage = forward ? count : stages_.size() - 1 - count;
      for (const auto &[rank, links] : schedule.incoming[stage]) {
        std::size_t size = 0;
        for (const Link &link : links)
          size += length(link.ghost, link.own);
        incoming.resize(size);
        PendingMessages message;
        message.receive(incoming.data(), size * sizeof(Number), rank, tag);
        message.wait();
        const Number *next = incoming.data();
        for (const Link &link : links) {
          receive(link, next);
          next += length(link.ghost, link.own);
        }
      }
      if (forward)
        std::for_each(stages_[stage].begin(), stages_[stage].end(), visit);
      else
        std::for_each(stages_[stage].rbegin(), stages_[stage].rend(), visit);
      for (const auto &[rank, links] : schedule.outgoing[stage]) {
        Buffer<Number> &numbers = outgoing.emplace_back();
        for (const Link &link : links) {
          const std::size_t first = numbers.size();
          numbers.resize(first + length(link.own, link.ghost));
          send(link, &numbers[first]);
        }
        sent.send(numbers.data(), numbers.size() * sizeof(Number), rank, tag);
      }
    }
    sent.wait();
  }

private:
  /// For each stage of the sender, the links by the other rank.
  struct Schedule {
    std::vector<std::map<int, std::vector<Link>>> incoming, outgoing;
  };

  std::uint32_t owned_;
  /// For each ghost: -1 if its rank is a lower one of this group, 1 if a higher one, and else 0.
  std::vector<std::int8_t> ghost_sides_;
  /// The owned nodes of each stage, ascending.
  std::vector<std::vector<std::uint32_t>> stages_;
  /// For the forward sweep, and for the backward one.
  std::array<Schedule, 2> schedules_;
};

} // namespace saltus
