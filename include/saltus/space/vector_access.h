#pragma once

#include <saltus/base/assertions.h>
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
class VectorReader {
public:
  /// `owned` has unknowns.size() entries, and must outlive the reader.
  VectorReader(const Unknowns &unknowns, const Number *owned);

  /// Makes hanging nodes read as zero, instead of as the combination of their masters.
  void zero_hanging() {
    std::fill(extra_.begin() + unknowns_.ghost_count(), extra_.end(), Number{0});
  }

  /// values[i][lane] = the value at node i of that lane's cell. All cells have the same element.
  void gather(const CellLanes &cells, Pack<Number> *values) const;
  /// The unknowns of an owned or ghost cell of a discontinuous space.
  const Number *cell(std::uint32_t cell) const {
    SALTUS_ASSERT(!unknowns_.is_continuous());
    return &(*this)[unknowns_.start(cell)];
  }
  /// The value of a local index: owned, ghost or hanging.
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
class VectorWriter {
public:
  /// `owned` has unknowns.size() entries, which are not zeroed. Call finish() at the end.
  VectorWriter(const Unknowns &unknowns, Number *owned);

  /// The transpose of gathering: adds values[i][lane] to node i of that lane's cell.
  void add(const CellLanes &cells, const Pack<Number> *values);
  /// Overwrites the unknowns of the owned cells. For a discontinuous space only.
  void set(const CellLanes &cells, const Pack<Number> *values);
  Number &operator[](std::size_t local) {
    return local < unknowns_.size() ? owned_[local] : extra_[local - unknowns_.size()];
  }

  /// Forgets what was added to hanging nodes, instead of passing it to their masters.
  void drop_hanging();
  /// For a diagonal: passes what was added to hanging nodes to their masters with squared weights.
  void square_hanging_weights();
  /// In a continuous space, passes the sums of hanging nodes and ghosts on to their masters and
  /// owners, and zeroes the fixed unknowns unless told not to. Collective.
  void finish(bool zero_fixed = true);

private:
  void store(const CellLanes &cells, const Pack<Number> *values, bool adding);

  const Unknowns &unknowns_;
  Number *owned_;
  Buffer<Number> extra_;
  /// Takes the writes of unused lanes and ghost cells, so that all lanes are stored alike.
  Buffer<Number> dropped_;
};

/// A continuous function is also stored cell by cell, as in the discontinuous space of its degree.
/// With P the map from its unknowns to that form: by_cell += P shared. Collective.
template <typename Number>
void add_expanded(const Unknowns &continuous, const Number *shared, Number *by_cell);
/// The transpose of add_expanded(): shared = P^T by_cell. Collective.
template <typename Number>
void sum_shared(const Unknowns &continuous, const Number *by_cell, Number *shared,
                bool zero_fixed = true);
/// For each unknown of a continuous space, the number of cells that have it as a node. Collective.
template <typename Number>
Buffer<Number> sharing_counts(const Unknowns &continuous);
/// Makes a function continuous: shared nodes get the mean of their values, and hanging nodes
/// follow. Collective.
void make_continuous(const Unknowns &continuous, Vector &by_cell);

} // namespace saltus
