#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/mesh/distribution.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace saltus {

std::vector<Leaf> uniform_leaves(int dimension, std::size_t trees, int level) {
  const std::uint64_t per_tree = std::uint64_t{1} << dimension * level;
  const std::uint64_t total = trees * per_tree;
  const auto start = [&](std::uint64_t rank) {
    return total / parallel::size() * rank + std::min(rank, total % parallel::size());
  };
  const std::uint64_t end = start(parallel::rank() + 1);
  std::vector<Leaf> leaves;
  for (std::uint64_t i = start(parallel::rank()); i < end; ++i) {
    Leaf leaf{static_cast<std::uint32_t>(i / per_tree), 0, static_cast<std::uint8_t>(level)};
    leaf.path = i % per_tree * leaf.extent(dimension);
    leaves.push_back(leaf);
  }
  return leaves;
}

std::vector<Leaf> partition(std::span<const Leaf> leaves, std::span<const double> costs) {
  SALTUS_ASSERT(costs.empty() || costs.size() >= leaves.size());
  // Whole numbers, so that all ranks agree on the sums and the order survives.
  const auto cost = [&](std::size_t i) {
    return costs.empty() ? std::uint64_t{1} : static_cast<std::uint64_t>(std::ceil(costs[i]));
  };
  std::uint64_t mine = 0;
  for (std::size_t i = 0; i < leaves.size(); ++i)
    mine += cost(i);
  const auto total = static_cast<double>(parallel::sum(mine));
  std::uint64_t before = parallel::sum_before(mine);
  const int ranks = parallel::size();

  std::map<int, std::vector<Leaf>> sent;
  for (std::size_t i = 0; i < leaves.size(); before += cost(i++)) {
    const double middle = static_cast<double>(2 * before + cost(i)) / 2;
    sent[std::min(static_cast<int>(middle / total * ranks), ranks - 1)].push_back(leaves[i]);
  }
  std::vector<Leaf> result;
  for (const auto &[rank, part] : parallel::exchange(sent))
    result.insert(result.end(), part.begin(), part.end());
  return result;
}

void LeafData::add(const Leaf &leaf, int degree, std::span<const double> leaf_values) {
  leaves.push_back(leaf);
  degrees.push_back(degree);
  values.insert(values.end(), leaf_values.begin(), leaf_values.end());
  starts.push_back(values.size());
}

std::pair<std::size_t, std::size_t> LeafData::overlapping(int dimension, const Leaf &leaf) const {
  const auto first = std::partition_point(leaves.begin(), leaves.end(), [&](const Leaf &other) {
    return other.precedes(dimension, leaf);
  });
  const auto last = std::partition_point(
      first, leaves.end(), [&](const Leaf &other) { return !leaf.precedes(dimension, other); });
  return {first - leaves.begin(), last - leaves.begin()};
}

LeafData fetch_overlapping(int dimension, LeafData source, std::span<const Leaf> targets) {
  if (parallel::size() == 1)
    return source;

  /// The part of the curve that a rank's targets cover.
  struct Stretch {
    int rank;
    Leaf first;
    Leaf last;
  };
  /// What is sent of a leaf beside its `count` values.
  struct LeafHeader {
    Leaf leaf;
    int degree;
    std::size_t count;
  };
  std::vector<Stretch> mine;
  if (!targets.empty())
    mine.push_back({parallel::rank(), targets.front(), targets.back()});

  std::map<int, std::vector<LeafHeader>> headers;
  std::map<int, std::vector<double>> values;
  for (const Stretch &stretch : parallel::all_gather(mine)) {
    const std::size_t end = source.overlapping(dimension, stretch.last).second;
    for (std::size_t i = source.overlapping(dimension, stretch.first).first; i < end; ++i) {
      const auto data = source.values_of(i);
      headers[stretch.rank].push_back({source.leaves[i], source.degrees[i], data.size()});
      values[stretch.rank].insert(values[stretch.rank].end(), data.begin(), data.end());
    }
  }
  source = {};
  values = parallel::exchange(values);
  LeafData result;
  for (const auto &[rank, part] : parallel::exchange(headers)) {
    std::span<const double> rest = values[rank];
    for (const LeafHeader &header : part) {
      result.add(header.leaf, header.degree, rest.first(header.count));
      rest = rest.subspan(header.count);
    }
  }
  return result;
}

} // namespace saltus
