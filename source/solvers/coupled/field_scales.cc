#include "field_scales.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/stabilization.h>
#include <saltus/solvers/scale_of_change.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// A term below this share of another is lost in their sum.
constexpr double rounding = 1e-14;

} // namespace

Vector FieldScales::row_sums(std::size_t field, const std::vector<double> &sizes) const {
  Vector sums(diagonals_[0].entries.size());
  for (const auto &[row, column, entries] : diagonals_)
    for (std::size_t i = 0; row == field && i < sums.size(); ++i)
      sums[i] += std::abs(entries[i]) * sizes[column];
  return sums;
}

double FieldScales::response(std::size_t field, double residual,
                             const std::vector<double> &changes) const {
  double load = residual;
  for (std::size_t b = changes.size(); b < diagonals_.size(); ++b)
    load += diagonals_[b].row == field && diagonals_[b].column != field
                ? largest_entries_[b] * changes[diagonals_[b].column]
                : 0;
  return largest_entries_[field] > 0 ? load / largest_entries_[field] : 0;
}

void FieldScales::set_diagonals(std::vector<NodeInverse::Diagonal> diagonals) {
  diagonals_ = std::move(diagonals);
  largest_entries_.assign(diagonals_.size(), 0.0);
  for (std::size_t b = 0; b < diagonals_.size(); ++b)
    for (const double entry : diagonals_[b].entries)
      largest_entries_[b] = std::max(largest_entries_[b], std::abs(entry));
  parallel::max(largest_entries_);
}

void FieldScales::update(const DiscreteSystem &system, const States &states,
                         const Fields &residual) {
  const std::size_t count = system.size();
  SALTUS_ASSERT(diagonals_.size() >= count);
  scales_.assign(count, 0.0);
  levels_ = least_weights_ = scales_;
  for (std::size_t field = 0; field < count; ++field) {
    Interval values = nodal_interval(*states[field].u);
    levels_[field] = values.magnitude();
    values.include(system[field].problem().boundary_values);
    scales_[field] = scale_of_change(values);
  }
  // A field that is just coming to life changes by what its residual and the others' changes make
  // of it.
  std::vector<double> changes(count, 0.0);
  for (std::size_t field = 0; field < count; ++field) {
    changes[field] = response(field, residual[field].linfty_norm(), changes);
    scales_[field] = std::max(scales_[field], changes[field]);
  }
  // One that is still zero takes its scale from those that act on it, along chains of any length.
  for (std::size_t round = 0; round <= count; ++round)
    for (std::size_t field = 0; field < count; ++field)
      if (scales_[field] == 0)
        scales_[field] = response(field, 0, scales_);
  std::ranges::replace(scales_, 0.0, 1.0);
  weights_.resize(count);
  for (std::size_t field = 0; field < count; ++field) {
    Vector &weights = weights_[field] = row_sums(field, scales_);
    if (has_fronts(states[field]))
      states[field].stabilization->average_front_cells(system.space(), weights);
    const double largest = weights.linfty_norm();
    least_weights_[field] = largest > 0 ? 1 / largest : 1;
    // An equation that has all but vanished must not turn its rounding into the whole residual.
    for (double &weight : weights)
      weight = weight > rounding * largest ? 1 / weight
                                           : least_weights_[field] / (largest > 0 ? rounding : 1);
  }
}

bool FieldScales::is_rounding_noise(std::size_t field, const Vector &residual) const {
  std::vector<double> others = levels_;
  others[field] = 0;
  const Vector sums = row_sums(field, others);
  SALTUS_ASSERT_SIZE(residual.size(), sums.size());
  bool exceeds = false;
  for (std::size_t i = 0; i < sums.size(); ++i)
    exceeds = exceeds || !(std::abs(residual[i]) <= rounding * sums[i]);
  return !parallel::any(exceeds);
}

} // namespace saltus
