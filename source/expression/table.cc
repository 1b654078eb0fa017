#include <saltus/expression/table.h>

#include <saltus/base/error.h>

#include "node.h"

#include <boost/crc.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <set>

namespace saltus {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
/// Bounds over a box with more lines or cells of the grid are those of the whole table.
constexpr std::size_t most_searched = 4096;

class Pieces final : public Function {
public:
  explicit Pieces(std::shared_ptr<const TableAxis> axis) : Function(1), axis_(std::move(axis)) {}
  void values(Arrays arguments, std::span<double> result) const override {
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = axis_->piece(arguments[0][i]);
  }

private:
  std::shared_ptr<const TableAxis> axis_;
};

} // namespace

TableAxis::TableAxis(std::vector<double> rows, Interpolation interpolation, Outside outside)
    : rows_(std::move(rows)), interpolation_(interpolation), outside_(outside) {}

double TableAxis::periods_before(double x) const {
  return outside_ == Outside::periodic && period() > 0 ? std::floor((x - rows_.front()) / period())
                                                       : 0;
}

auto TableAxis::locate(double x) const -> Position {
  const double rounding = 1e-12 * std::max(std::abs(rows_.front()), std::abs(rows_.back()));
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
  return {locate(range.low).row, last.share == 0             ? last.row
                                 : std::isfinite(last.share) ? last.row + 1
                                                             : rows_.size() - 1};
}

Table::Table(std::vector<std::vector<double>> rows, std::vector<double> values,
             Interpolation interpolation, Outside outside)
    : Function(rows.size()), values_(std::move(values)), ranges_(values_.size()),
      slopes_(rows.size(), {0, 0}), interpolation_(interpolation), outside_(outside) {
  std::size_t stride = 1;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const std::vector<double> &x = rows[k];
    for (std::size_t i = 0; i < values_.size(); ++i)
      if (const std::size_t row = i / stride % x.size(); row + 1 < x.size())
        slopes_[k].include((values_[i + stride] - values_[i]) / (x[row + 1] - x[row]));
    strides_.push_back(std::exchange(stride, stride * x.size()));
    axes_.push_back(std::make_shared<TableAxis>(std::move(rows[k]), interpolation, outside));
    pieces_.push_back(std::make_shared<Pieces>(axes_.back()));
  }
  const std::size_t count = values_.size();
  for (std::size_t i = count; i-- > 1;)
    for (const std::size_t child : {2 * i, 2 * i + 1})
      if (child < count)
        ranges_[i].include(ranges_[child]);
      else
        ranges_[i].include(values_[child - count]);
}

void Table::values(Arrays arguments, std::span<double> result) const {
  evaluate({}, arguments, result);
}

void Table::evaluate(std::span<const std::size_t> partials, Arrays arguments,
                     std::span<double> result) const {
  std::array<TableAxis::Position, most_arguments> positions{};
  std::array<double, 1U << most_arguments> corners{};
  for (std::size_t i = 0; i < result.size(); ++i) {
    for (std::size_t k = 0; k < arity(); ++k)
      positions[k] = axes_[k]->locate(arguments[k][i]);
    for (std::size_t corner = 0; corner < 1U << arity(); ++corner) {
      std::size_t index = 0;
      for (std::size_t k = 0; k < arity(); ++k)
        index += strides_[k] * (positions[k].row + (positions[k].slope > 0 ? corner >> k & 1U : 0));
      corners[corner] = values_[index];
    }
    for (std::size_t k = arity(); k-- > 0;) {
      const bool differentiates = std::ranges::find(partials, k) != partials.end();
      for (std::size_t corner = 0; corner < 1U << k; ++corner) {
        const double rise = corners[corner + (1U << k)] - corners[corner];
        corners[corner] = differentiates ? positions[k].slope * rise
                                         : corners[corner] + positions[k].share * rise;
      }
    }
    result[i] = corners[0];
  }
}

Interval Table::range_of_values(std::size_t first, std::size_t last) const {
  const std::size_t count = values_.size();
  Interval range;
  const auto take = [&](std::size_t entry) {
    range.include(entry < count ? ranges_[entry]
                                : Interval{values_[entry - count], values_[entry - count]});
  };
  for (std::size_t begin = first + count, end = last + count + 1; begin < end;
       begin /= 2, end /= 2) {
    if (begin % 2 == 1)
      take(begin++);
    if (end % 2 == 1)
      take(--end);
  }
  return range;
}

/// A function that is linear along each axis has its extremes where every argument is at a row or
/// at an end of its interval.
Interval Table::bounds_of_values(std::span<const Interval> box) const {
  std::array<std::vector<double>, most_arguments> places{{{}, {0}, {0}}};
  std::array<std::pair<std::size_t, std::size_t>, most_arguments> rows{};
  std::size_t count = 1;
  for (std::size_t k = 0; k < arity(); ++k) {
    rows[k] = axes_[k]->rows_within(box[k]);
    count *= rows[k].second - rows[k].first + 1;
  }
  constexpr std::size_t most_evaluated = 64;
  Interval range;
  if (count > most_evaluated ||
      !std::ranges::all_of(box, [](const Interval &side) { return std::isfinite(side.width()); })) {
    if (count / (rows[0].second - rows[0].first + 1) > most_searched)
      return range_of_values(0, values_.size() - 1);
    for (std::size_t j = rows[1].first; j <= rows[1].second; ++j)
      for (std::size_t k = rows[2].first; k <= rows[2].second; ++k) {
        const std::size_t line = (j > 0 ? j * strides_[1] : 0) + (k > 0 ? k * strides_[2] : 0);
        range.include(range_of_values(line + rows[0].first, line + rows[0].second));
      }
    return range;
  }
  for (std::size_t k = 0; k < arity(); ++k) {
    const std::vector<double> &all = axes_[k]->rows();
    const TableAxis::Position first = axes_[k]->locate(box[k].low);
    const TableAxis::Position last = axes_[k]->locate(box[k].high);
    const bool wraps = axes_[k]->piece(box[k].high) - axes_[k]->piece(box[k].low) !=
                       static_cast<double>(last.row) - static_cast<double>(first.row);
    places[k] = {box[k].low, box[k].high};
    for (std::size_t row = rows[k].first; row <= rows[k].second; ++row)
      if ((row > first.row && row <= last.row) || box[k].contains(all[row]) ||
          (wraps && outside_ == Outside::periodic))
        places[k].push_back(all[row]);
    // The last row itself belongs to the next period.
    if (wraps && outside_ == Outside::periodic)
      places[k].push_back(all.back() - 1e-14 * (all.back() - all.front()));
  }
  for (const double &x : places[0])
    for (const double &y : places[1])
      for (const double &z : places[2]) {
        const std::array point{&x, &y, &z};
        double value = 0;
        evaluate({}, std::span(point).first(arity()), {&value, 1});
        range.include(value);
      }
  return range;
}

Interval Table::bounds(std::span<const std::size_t> partials, std::span<const Interval> box) const {
  if (partials.empty())
    return bounds_of_values(box);
  if (partials.size() > 1)
    return {-HUGE_VAL, HUGE_VAL};
  const auto [first, last] = axes_[0]->rows_within(box[0]);
  if (arity() > 1 || last - first > most_searched)
    return slopes_[partials[0]];
  const std::vector<double> &x = axes_[0]->rows();
  Interval range;
  for (std::size_t row = first; row < last; ++row)
    range.include((values_[row + 1] - values_[row]) / (x[row + 1] - x[row]));
  for (const double end : {box[0].low, box[0].high}) {
    const double *point = &end;
    double slope = 0;
    evaluate(partials, {&point, 1}, {&slope, 1});
    range.include(slope);
  }
  return range;
}

std::uint32_t Table::checksum() const {
  boost::crc_32_type sum;
  for (const auto &axis : axes_)
    sum.process_bytes(axis->rows().data(), sizeof(double) * axis->rows().size());
  sum.process_bytes(values_.data(), sizeof(double) * values_.size());
  return sum.checksum();
}

std::string table_limits(const Expression &expression) {
  std::string text;
  std::set<const Table *> seen;
  for (const Expression &term :
       formula::terms_of({expression}, [](const auto &) { return true; })) {
    const Table *table = formula::table_of(*term.node());
    if (table == nullptr || table->outside() != Outside::error || !seen.insert(table).second)
      continue;
    text += concat(" Table ", term.node()->callee.name, " has values only from ");
    for (std::size_t k = 0; k < table->arity(); ++k)
      text += concat(k > 0 ? " and from " : "", table->axis(k).rows().front(), " to ",
                     table->axis(k).rows().back());
    text += ", and its Outside is error: add rows, or set Outside = hold.";
  }
  return text;
}

} // namespace saltus
