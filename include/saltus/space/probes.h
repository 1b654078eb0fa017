#pragma once

#include <saltus/space/space.h>

#include <algorithm>

namespace saltus {

/// Values of functions at fixed positions. On a face between cells, the mean of all sides.
class Probes {
public:
  /// Finds the cells that hold each position. All ranks give the same positions. Collective.
  Probes(const Space &space, const std::vector<Point> &positions);

  /// The first position that is not in the domain.
  std::optional<Point> outside() const { return outside_; }
  bool all_outside() const { return std::ranges::count(counts_, 0.0) == std::ssize(counts_); }
  /// The function's value at each position; not a number outside the domain. Collective.
  std::vector<double> values(const Vector &function) const;
  /// The transpose of values(), for point sources: adds each amount times the basis functions at
  /// its position.
  void add_loads(const std::vector<double> &amounts, Vector &loads) const;
  /// The owned cells that hold the position with this index.
  std::vector<std::uint32_t> cells_at(std::size_t probe) const;

private:
  /// An owned cell that holds a probe, with its basis there as one row.
  struct Hit {
    std::size_t probe;
    std::uint32_t cell;
    std::size_t first_unknown;
    DenseMatrix basis;
  };

  std::vector<Hit> hits_;
  /// For each probe, the number of cells on all ranks that hold it.
  std::vector<double> counts_;
  std::optional<Point> outside_;
};

} // namespace saltus
