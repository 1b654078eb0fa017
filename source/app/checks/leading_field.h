#pragma once

#include <saltus/adaptivity/estimators.h>
#include <saltus/base/assertions.h>

#include <algorithm>
#include <cstdint>
#include <vector>

namespace saltus {

/// The function whose smoothness chooses between h and p when there are several fields: in each
/// cell, the field whose error is largest there.
class LeadingField {
public:
  /// Takes the values of `u` in the cells where `factor` times its indicator is the largest so far.
  void consider(const Unknowns &unknowns, const Vector &u, double factor, const Estimate &error) {
    if (largest_.empty()) {
      values_ = u;
      largest_.assign(error.cells.size(), 0.0);
    }
    SALTUS_ASSERT_SIZE(error.cells.size(), largest_.size());
    for (std::uint32_t cell = 0; cell < largest_.size(); ++cell)
      if (const double indicator = factor * error.cells[cell]; indicator > largest_[cell]) {
        largest_[cell] = indicator;
        std::copy_n(u.begin() + unknowns.start(cell), unknowns.element(cell).size(),
                    &values_[unknowns.start(cell)]);
      }
  }

  /// The function, or `first_field` if none was considered.
  const Vector &values_or(const Vector &first_field) const {
    return largest_.empty() ? first_field : values_;
  }

private:
  Vector values_;
  /// For each owned cell, the indicator of the field that it has taken.
  std::vector<double> largest_;
};

} // namespace saltus
