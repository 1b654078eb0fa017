#include <saltus/expression/table.h>

#include <saltus/base/assertions.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace saltus {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// With Outside::error, an argument may lie this far outside by rounding, relative to the rows.
constexpr double end_tolerance = 1e-12;

} // namespace

TableAxis::TableAxis(std::vector<double> rows, Interpolation interpolation, Outside outside)
    : rows_(std::move(rows)), interpolation_(interpolation), outside_(outside) {
  SALTUS_ASSERT(!rows_.empty() && std::ranges::is_sorted(rows_));
}

double TableAxis::periods_before(double x) const {
  return outside_ == Outside::periodic && period() > 0 ? std::floor((x - rows_.front()) / period())
                                                       : 0;
}

auto TableAxis::locate(double x) const -> Position {
  const double rounding = end_tolerance * std::max(std::abs(rows_.front()), std::abs(rows_.back()));
  x -= periods_before(x) * period();
  if (std::isnan(x) ||
      (outside_ == Outside::error && (x < rows_.front() - rounding || x > rows_.back() + rounding)))
    return {0, not_a_number, not_a_number};
  const std::size_t next = std::ranges::upper_bound(rows_, x) - rows_.begin();
  if (next == 0 || next == rows_.size() || interpolation_ == Interpolation::step)
    return {next == 0 ? 0 : next - 1, 0, 0};
  const double slope = 1 / (rows_[next] - rows_[next - 1]);
  return {next - 1, (x - rows_[next - 1]) * slope, slope};
}

double TableAxis::piece(double x) const {
  const double periods = periods_before(x);
  const auto passed = std::ranges::upper_bound(rows_, x - periods * period()) - rows_.begin();
  return static_cast<double>(passed) + periods * static_cast<double>(rows_.size() - 1);
}

std::pair<std::size_t, std::size_t> TableAxis::rows_within(const Interval &range) const {
  if (periods_before(range.low) != periods_before(range.high))
    return {0, rows_.size() - 1};
  const Position last = locate(range.high);
  return {locate(range.low).row, last.weight == 0             ? last.row
                                 : std::isfinite(last.weight) ? last.row + 1
                                                              : rows_.size() - 1};
}

} // namespace saltus
