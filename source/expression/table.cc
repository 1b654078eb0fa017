#include <saltus/expression/table.h>

#include "node.h"

#include <saltus/base/assertions.h>
#include <saltus/base/error.h>

#include <boost/crc.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <utility>

namespace saltus {
namespace {

/// Bounds over a box with more lines or cells of the grid are those of the whole table.
constexpr std::size_t max_searched = 4096;

/// Bounds over a box with up to so many points of the grid are exact. Beyond, they are the range of
/// the rows that the box touches, which is cheaper and a little wider.
constexpr std::size_t max_evaluated = 64;
/// How far before the end of a period its last value is sampled, relative to the period.
constexpr double period_end_offset = 1e-14;

/// TableAxis::piece(), for use in an expression.
class PieceFunction final : public Function {
public:
  explicit PieceFunction(std::shared_ptr<const TableAxis> axis)
      : Function(1), axis_(std::move(axis)) {}
  void values(Arrays arguments, std::span<double> result) const override {
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = axis_->piece(arguments[0][i]);
  }

private:
  std::shared_ptr<const TableAxis> axis_;
};

} // namespace

Table::Table(std::vector<std::vector<double>> rows, std::vector<double> values,
             Interpolation interpolation, Outside outside)
    : Function(rows.size()), values_(std::move(values)), segment_tree_(values_.size()),
      slope_ranges_(rows.size(), {0, 0}), interpolation_(interpolation), outside_(outside) {
  SALTUS_ASSERT(arity() >= 1 && arity() <= most_arguments);
  std::size_t stride = 1;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const std::vector<double> &x = rows[k];
    for (std::size_t i = 0; i < values_.size(); ++i)
      if (const std::size_t row = i / stride % x.size(); row + 1 < x.size())
        slope_ranges_[k].include((values_[i + stride] - values_[i]) / (x[row + 1] - x[row]));
    strides_.push_back(std::exchange(stride, stride * x.size()));
    axes_.push_back(std::make_shared<TableAxis>(std::move(rows[k]), interpolation, outside));
    piece_functions_.push_back(std::make_shared<PieceFunction>(axes_.back()));
  }
  SALTUS_ASSERT_SIZE(values_.size(), stride);
  const std::size_t count = values_.size();
  for (std::size_t i = count; i-- > 1;)
    for (const std::size_t child : {2 * i, 2 * i + 1})
      if (child < count)
        segment_tree_[i].include(segment_tree_[child]);
      else
        segment_tree_[i].include(values_[child - count]);
}

void Table::values(Arrays arguments, std::span<double> result) const {
  evaluate({}, arguments, result);
}

void Table::evaluate(std::span<const std::size_t> partials, Arrays arguments,
                     std::span<double> result) const {
  SALTUS_ASSERT_SIZE(arguments.size(), arity());
  std::array<TableAxis::Position, most_arguments> positions{};
  std::array<double, 1U << most_arguments> corners{};
  for (std::size_t i = 0; i < result.size(); ++i) {
    for (std::size_t k = 0; k < arity(); ++k)
      positions[k] = axes_[k]->locate(arguments[k][i]);
    // The values at the corners of the grid's cell; bit k of `corner` tells the side on axis k.
    for (std::size_t corner = 0; corner < 1U << arity(); ++corner) {
      std::size_t index = 0;
      for (std::size_t k = 0; k < arity(); ++k)
        index += strides_[k] * (positions[k].row + (positions[k].slope > 0 ? corner >> k & 1U : 0));
      corners[corner] = values_[index];
    }
    // Multilinear interpolation: each axis in turn halves the number of corners.
    for (std::size_t k = arity(); k-- > 0;) {
      const bool differentiates = std::ranges::find(partials, k) != partials.end();
      for (std::size_t corner = 0; corner < 1U << k; ++corner) {
        const double rise = corners[corner + (1U << k)] - corners[corner];
        corners[corner] = differentiates ? positions[k].slope * rise
                                         : corners[corner] + positions[k].weight * rise;
      }
    }
    result[i] = corners[0];
  }
}

Interval Table::range_of_values(std::size_t first, std::size_t last) const {
  const std::size_t count = values_.size();
  Interval range;
  const auto take = [&](std::size_t entry) {
    range.include(entry < count ? segment_tree_[entry]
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
  std::array<std::vector<double>, most_arguments> samples{{{}, {0}, {0}}};
  std::array<std::pair<std::size_t, std::size_t>, most_arguments> rows{};
  std::size_t count = 1;
  for (std::size_t k = 0; k < arity(); ++k) {
    rows[k] = axes_[k]->rows_within(box[k]);
    count *= rows[k].second - rows[k].first + 1;
  }
  Interval range;
  if (count > max_evaluated ||
      !std::ranges::all_of(box, [](const Interval &side) { return std::isfinite(side.width()); })) {
    if (count / (rows[0].second - rows[0].first + 1) > max_searched)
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
    samples[k] = {box[k].low, box[k].high};
    for (std::size_t row = rows[k].first; row <= rows[k].second; ++row)
      if ((row > first.row && row <= last.row) || box[k].contains(all[row]) ||
          (wraps && outside_ == Outside::periodic))
        samples[k].push_back(all[row]);
    // The last row itself belongs to the next period.
    if (wraps && outside_ == Outside::periodic)
      samples[k].push_back(all.back() - period_end_offset * (all.back() - all.front()));
  }
  for (const double &x : samples[0])
    for (const double &y : samples[1])
      for (const double &z : samples[2]) {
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
  if (arity() > 1 || last - first > max_searched)
    return slope_ranges_[partials[0]];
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
  for (const Expression &term : formula::all_terms_of({expression})) {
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
