#pragma once

#include <saltus/base/point.h>
#include <saltus/expression/interval.h>

#include <memory>
#include <vector>

namespace saltus {

/// The values of u at which laws in x, t and u have a jump, a kink or an extremum. Between two of
/// them each law is smooth and monotone, so samples that include them show all that the laws do.
class Breakpoints {
public:
  /// `values` are typical ones of u.
  Breakpoints(const std::vector<Expression> &laws, const Interval &values);
  Breakpoints(Breakpoints &&) noexcept;
  ~Breakpoints();

  /// Appends to `found` the values within `range`, at one position and time. Appends none if the
  /// range is not finite, or vastly beyond the typical values.
  void append(const Point &x, double t, const Interval &range, std::vector<double> &found) const;

private:
  struct Cache;
  std::unique_ptr<Cache> cache_;
};

} // namespace saltus
