#pragma once

#include <saltus/base/vector.h>
#include <saltus/space/simd.h>
#include <saltus/space/unknowns.h>

namespace saltus {

/// The cells of a batch, one in each lane. Lanes beyond `count` repeat the first cell.
struct CellLanes {
  std::array<std::uint32_t, lanes> cells{};
  unsigned count = 0;

  std::uint32_t operator[](unsigned lane) const { return cells[lane]; }
};

/// Reads a vector cell by cell. Making one fetches the ghosts, and is collective.
template <typename Number>
class Reader {
public:
  Reader(const Unknowns &unknowns, const Number *owned);

  void zero_hanging() {
    std::fill(extra_.begin() + unknowns_.ghost_count(), extra_.end(), Number{0});
  }

  void gather(const CellLanes &cells, Pack<Number> *values) const;
  /// The unknowns of an owned or ghost cell of a discontinuous space.
  const Number *cell(std::uint32_t cell) const { return &(*this)[unknowns_.start(cell)]; }
  const Number &operator[](std::size_t local) const {
    return local < unknowns_.size() ? owned_[local] : extra_[local - unknowns_.size()];
  }

private:
  const Unknowns &unknowns_;
  const Number *owned_;
  Buffer<Number> extra_;
};

/// Adds to a vector cell by cell. What is added to a ghost cell is dropped: its owner computes it
/// too.
template <typename Number>
class Writer {
public:
  Writer(const Unknowns &unknowns, Number *owned);

  void add(const CellLanes &cells, const Pack<Number> *values);
  /// For a discontinuous space only.
  void set(const CellLanes &cells, const Pack<Number> *values);
  Number &operator[](std::size_t local) {
    return local < unknowns_.size() ? owned_[local] : extra_[local - unknowns_.size()];
  }

  /// Forgets what was added to hanging nodes, instead of passing it to their masters.
  void drop_hanging();
  /// For a diagonal: passes what was added to hanging nodes to their masters with squared weights.
  void square_hanging_weights();
  /// Completes the sums, and zeroes the fixed unknowns unless told not to. Collective.
  void finish(bool zero_fixed = true);

private:
  void store(const CellLanes &cells, const Pack<Number> *values, bool adding);

  const Unknowns &unknowns_;
  Number *owned_;
  Buffer<Number> extra_;
  Buffer<Number> dropped_;
};

/// A continuous function is also stored cell by cell, as in the discontinuous space of its degree.
/// With P the map from its unknowns to that form, this adds P shared to `by_cell`.
template <typename Number>
void add_expanded(const Unknowns &continuous, const Number *shared, Number *by_cell);
/// shared = P^T by_cell
template <typename Number>
void sum_shared(const Unknowns &continuous, const Number *by_cell, Number *shared,
                bool zero_fixed = true);
/// For each unknown of a continuous space, the number of cells that have it as a node.
template <typename Number>
Buffer<Number> sharing_counts(const Unknowns &continuous);
/// Makes a function continuous: shared nodes get the mean of their values, and hanging nodes
/// follow.
void make_continuous(const Unknowns &continuous, Vector &by_cell);

} // namespace saltus
