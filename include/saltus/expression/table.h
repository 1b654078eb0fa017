#pragma once

#include <saltus/expression/function.h>
#include <saltus/expression/interval.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace saltus {

/// How a table is read between its rows. With `step`, each value holds up to the next row.
enum class Interpolation { linear, step };
/// What a table gives beyond its first and last rows. With `error` it gives NaN.
enum class Outside { hold, periodic, error };

/// The values of one argument at which a table is given: its "rows", in ascending order.
class TableAxis {
public:
  TableAxis(std::vector<double> rows, Interpolation interpolation, Outside outside);

  /// Where an argument lies among the rows.
  struct Position {
    /// The last row that is not above the argument, or the first.
    std::size_t row;
    /// The weight of the next row in the interpolated value, and its derivative by the argument.
    /// Both are NaN where the table has no value.
    double weight, slope;
  };
  /// Finds an argument by bisection, after shifting it into the first period if there are periods.
  Position locate(double x) const;
  /// A whole number that rises by one at each row, in all periods.
  double piece(double x) const;
  /// The first and the last row that contribute to the values over an interval.
  std::pair<std::size_t, std::size_t> rows_within(const Interval &range) const;

  const std::vector<double> &rows() const { return rows_; }

private:
  double period() const { return rows_.back() - rows_.front(); }
  /// The whole periods that lie before x; zero if the table has none.
  double periods_before(double x) const;

  std::vector<double> rows_;
  Interpolation interpolation_;
  Outside outside_;
};

/// Values on a full grid of up to three arguments, as a function. Expressions know its exact
/// derivatives, bounds and rows. Boost's interpolators have neither these nor a third argument.
class Table final : public Function {
public:
  static constexpr std::size_t most_arguments = 3;

  /// `rows` holds those of each argument. In `values` the first argument varies fastest.
  Table(std::vector<std::vector<double>> rows, std::vector<double> values,
        Interpolation interpolation, Outside outside);

  void values(Arrays arguments, std::span<double> result) const override;
  /// The mixed derivative by the arguments in `partials`, which are distinct; with none, the value.
  /// At a row, it is the derivative to the right.
  void evaluate(std::span<const std::size_t> partials, Arrays arguments,
                std::span<double> result) const;
  /// An interval that holds all that evaluate() gives over a box of the arguments.
  Interval bounds(std::span<const std::size_t> partials, std::span<const Interval> box) const;

  const TableAxis &axis(std::size_t argument) const { return *axes_[argument]; }
  /// TableAxis::piece() of an argument as a function, which jumps wherever the table has a row.
  const std::shared_ptr<const Function> &piece_function(std::size_t argument) const {
    return piece_functions_[argument];
  }
  Interpolation interpolation() const { return interpolation_; }
  Outside outside() const { return outside_; }
  /// Tells tables with other rows or values apart.
  std::uint32_t checksum() const;

private:
  /// The range of `values_` from index `first` to `last`, both included.
  Interval range_of_values(std::size_t first, std::size_t last) const;
  Interval bounds_of_values(std::span<const Interval> box) const;

  std::vector<std::shared_ptr<const TableAxis>> axes_;
  std::vector<std::shared_ptr<const Function>> piece_functions_;
  /// For each argument, the distance in `values_` from one row to the next.
  std::vector<std::size_t> strides_;
  std::vector<double> values_;
  /// A segment tree: entry i holds the range of entries 2 i and 2 i + 1, and `values_` are the
  /// entries from their own count on.
  std::vector<Interval> segment_tree_;
  /// For each argument, the range of the slopes, with zero.
  std::vector<Interval> slope_ranges_;
  Interpolation interpolation_;
  Outside outside_;
};

/// For a message: where the tables with Outside::error among the terms have values. Empty if there
/// are none.
std::string table_limits(const Expression &expression);

} // namespace saltus
