#include "wavefronts.h"

#include <saltus/base/parallel.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace saltus {

template <typename Number>
Wavefronts::Wavefronts(const BlockMatrix<Number> &matrix, bool across_ranks)
    : owned_(matrix.node_count()), ghost_sides_(matrix.count_with_ghosts() - owned_, 0) {
  // More stages let a rank start sooner, and cost more messages.
  constexpr std::uint32_t stages_across_ranks = 24;
  const int rounds = across_ranks ? std::min(parallel::size(), ranks_in_group) : 1;
  stages_.resize(rounds > 1 ? stages_across_ranks : 1);
  for (Schedule &schedule : schedules_)
    schedule.incoming = schedule.outgoing = {stages_.size(), std::map<int, std::vector<Link>>()};
  if (rounds == 1) {
    stages_[0].resize(owned_);
    std::iota(stages_[0].begin(), stages_[0].end(), 0);
    return;
  }

  // Each node has its number where its first unknown stands.
  std::vector<std::uint32_t> numbers(matrix.start(matrix.count_with_ghosts()), parallel::rank());
  const auto number = [&](std::uint32_t node) -> std::uint32_t & {
    return numbers[matrix.start(node)];
  };
  const auto fetch = [&] {
    matrix.exchange().fetch(numbers.data(), numbers.data() + matrix.size());
  };
  fetch();
  std::vector<int> ranks;
  for (std::uint32_t ghost = owned_; ghost < matrix.count_with_ghosts(); ++ghost) {
    const int rank = ranks.emplace_back(number(ghost));
    if (rank / ranks_in_group == parallel::rank() / ranks_in_group)
      ghost_sides_[ghost - owned_] = rank < parallel::rank() ? -1 : 1;
  }

  // A node's wavefront is the one after those of the nodes that it waits for.
  std::fill(numbers.begin(), numbers.end(), 0);
  for (int round = 0; round < rounds; ++round) {
    for (std::uint32_t node = 0; node < owned_; ++node)
      for (const auto &block : matrix.couplings(node))
        if (is_before(block.column, node))
          number(node) = std::max(number(node), number(block.column) + 1);
    fetch();
  }
  const double count =
      1 + parallel::max(numbers.empty() ? 0 : *std::max_element(numbers.begin(), numbers.end()));
  const auto stage = [&](std::uint32_t node) {
    return static_cast<std::size_t>(number(node) / count * stages_across_ranks);
  };

  // Both ranks list a link by its lower node, and then by its higher one.
  std::set<std::pair<std::uint32_t, std::uint32_t>> with_lower, with_higher;
  for (std::uint32_t node = 0; node < owned_; ++node) {
    stages_[stage(node)].push_back(node);
    for (const auto &block : matrix.couplings(node))
      if (block.column >= owned_ && is_before(block.column, node))
        with_lower.emplace(block.column, node);
      else if (block.column >= owned_ && is_after(block.column, node))
        with_higher.emplace(node, block.column);
  }
  for (const auto &[ghost, own] : with_lower) {
    schedules_[0].incoming[stage(ghost)][ranks[ghost - owned_]].push_back({own, ghost});
    schedules_[1].outgoing[stage(own)][ranks[ghost - owned_]].push_back({own, ghost});
  }
  for (const auto &[own, ghost] : with_higher) {
    schedules_[0].outgoing[stage(own)][ranks[ghost - owned_]].push_back({own, ghost});
    schedules_[1].incoming[stage(ghost)][ranks[ghost - owned_]].push_back({own, ghost});
  }
}

template Wavefronts::Wavefronts(const BlockMatrix<float> &, bool);
template Wavefronts::Wavefronts(const BlockMatrix<double> &, bool);

} // namespace saltus
