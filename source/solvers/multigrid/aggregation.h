#pragma once

#include "block_matrix.h"

#include <memory>
#include <vector>

namespace saltus {

/// The functions 1, x, y and z in the basis of a level, and the centres of its nodes.
struct LinearFunctions {
  std::vector<std::vector<double>> modes;
  std::vector<Point> centres;
  /// The nodes' diameters; only their order of magnitude matters.
  std::vector<double> sizes;
};

/// The linear functions in a discontinuous space, whose nodes are its owned cells.
LinearFunctions linear_functions(const Space &space);

/// For each owned node, its aggregate. Each round joins every group with its nearest free
/// neighbour on this rank.
template <typename Number>
std::vector<std::uint32_t> aggregate(const BlockMatrix<Number> &matrix, std::vector<Point> centres,
                                     int rounds);

/// The transfer to a level whose unknowns are the linear functions on each aggregate of nodes.
template <typename Number>
class AggregateTransfer final : public Transfer<Number> {
public:
  /// Replaces `functions` by those of the coarse level. Collective.
  AggregateTransfer(std::shared_ptr<const BlockMatrix<Number>> fine,
                    std::vector<std::uint32_t> aggregates, LinearFunctions &functions);

  std::size_t coarse_size() const override { return count_ * modes_; }
  void restrict_to(Number *coarse, Number *fine) const override;
  void prolong_add(Number *fine, const Number *coarse, Number *scratch) const override;

  /// P^T A P. Collective.
  std::shared_ptr<BlockMatrix<Number>> coarse_matrix() const;

private:
  /// The product of one mode with `values`, over the unknowns of an owned node.
  Number moment(std::uint32_t node, std::size_t mode, const Number *values) const;
  /// The coarse node of every fine one, ghosts included. Lists the coarse level's ghosts.
  std::vector<std::uint32_t> with_ghost_aggregates(std::vector<Exchange::Run> &ghosts) const;

  std::shared_ptr<const BlockMatrix<Number>> fine_;
  std::vector<std::uint32_t> aggregates_;
  /// The number of functions on an aggregate, and that of this rank's aggregates.
  std::size_t modes_, count_;
  /// The columns of P: for each mode, its entries in all fine nodes.
  std::vector<Buffer<Number>> basis_;
};

} // namespace saltus
