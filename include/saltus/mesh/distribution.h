#pragma once

#include <saltus/mesh/leaf.h>

#include <span>
#include <vector>

/// Moving leaves, and data on them, between ranks.
namespace saltus {

/// This rank's even share of all trees, each refined `level` times.
std::vector<Leaf> uniform_leaves(int dimension, std::size_t trees, int level);

/// Cuts the space-filling curve into stretches of equal cost, and returns this rank's. `costs` has
/// one entry for each leaf, which is rounded up; if it is empty, each costs 1. Collective.
std::vector<Leaf> partition(std::span<const Leaf> leaves, std::span<const double> costs = {});

/// Leaves in order, each with a degree and any number of values.
struct LeafData {
  std::vector<Leaf> leaves;
  std::vector<std::uint8_t> degrees;
  /// The values of leaf i begin at starts[i]; one more entry marks the end.
  std::vector<std::size_t> starts{0};
  std::vector<double> values;

  /// Appends a leaf, which must follow all others on the curve.
  void add(const Leaf &leaf, int degree, std::span<const double> leaf_values);
  std::span<const double> values_of(std::size_t i) const {
    return std::span(values).subspan(starts[i], starts[i + 1] - starts[i]);
  }
  /// The half-open range of the leaves that overlap `leaf`.
  std::pair<std::size_t, std::size_t> overlapping(int dimension, const Leaf &leaf) const;
};

/// The leaves of `source`, from all ranks, that overlap this rank's `targets`, and possibly others.
/// Collective.
LeafData fetch_overlapping(int dimension, LeafData source, std::span<const Leaf> targets);

} // namespace saltus
