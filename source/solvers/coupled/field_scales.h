#pragma once

#include "node_inverse.h"

#include <saltus/operators/discrete_system.h>

namespace saltus {

/// What makes fields of any units comparable: a scale s_j for each, and for each equation the
/// weight 1 / sum over j of |J_ij| s_j,  from the diagonals of the blocks. All is collective.
class FieldScales {
public:
  /// Takes the diagonals of all blocks. The fields' own come first, and in order.
  void set_diagonals(std::vector<NodeInverse::Diagonal> diagonals);

  /// Takes the scales from an iterate.
  void update(const DiscreteSystem &system, const States &states, const Fields &residual);

  const std::vector<double> &scales() const { return scales_; }
  /// The weight of each of a field's equations.
  const Vector &weights(std::size_t field) const { return weights_[field]; }
  /// The least weight of a field's equations; 1 before the first update().
  double weight(std::size_t field) const {
    return least_weights_.empty() ? 1 : least_weights_[field];
  }

  /// Whether each entry of a field's residual is below the rounding of what the other fields, at
  /// their levels, put into its equation.
  bool is_rounding_noise(std::size_t field, const Vector &residual) const;

private:
  /// About how far a field moves for a residual of this size, and these changes of the others.
  double response(std::size_t field, double residual, const std::vector<double> &changes) const;
  /// For each of a field's equations, the sum of |J_ij| sizes_j.
  Vector row_sums(std::size_t field, const std::vector<double> &sizes) const;

  std::vector<NodeInverse::Diagonal> diagonals_;
  /// For each diagonal, its largest magnitude on all ranks.
  std::vector<double> largest_entries_;
  /// For each field: s_j, max |u|, and weight().
  std::vector<double> scales_, levels_, least_weights_;
  Fields weights_;
};

} // namespace saltus
