#pragma once

#include <saltus/expression/function.h>
#include <saltus/expression/interval.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

namespace saltus {

enum class Interpolation { linear, step };
/// What a table gives beyond its first and last rows. With `error` it gives NaN.
enum class Outside { hold, periodic, error };

/// The rising values of one argument of a table.
class TableAxis {
public:
  TableAxis(std::vector<double> rows, Interpolation interpolation, Outside outside);

  struct Position {
    /// The last row that is not above the argument, or the first.
    std::size_t row;
    /// The share of the next row in the value, and its derivative by the argument. Both are NaN
    /// where the table has no value.
    double share, slope;
  };
  /// By bisection.
  Position locate(double x) const;
  /// A whole number that rises by one at each row, in all periods.
  double piece(double x) const;
  /// The first and the last row that have a share in the values over an interval.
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
  /// The derivative by each of `partials`, which are distinct. At a row, it is that to the right.
  void evaluate(std::span<const std::size_t> partials, Arrays arguments,
                std::span<double> result) const;
  /// Holds all values of that derivative over a box.
  Interval bounds(std::span<const std::size_t> partials, std::span<const Interval> box) const;

  const TableAxis &axis(std::size_t argument) const { return *axes_[argument]; }
  /// TableAxis::piece() of an argument as a function, which jumps wherever the table has a row.
  const std::shared_ptr<const Function> &pieces(std::size_t argument) const {
    return pieces_[argument];
  }
  Interpolation interpolation() const { return interpolation_; }
  Outside outside() const { return outside_; }
  /// Tells tables with other rows or values apart.
  std::uint32_t checksum() const;

private:
  /// Of the values from `first` to `last`.
  Interval range_of_values(std::size_t first, std::size_t last) const;
  Interval bounds_of_values(std::span<const Interval> box) const;

  std::vector<std::shared_ptr<const TableAxis>> axes_;
  std::vector<std::shared_ptr<const Function>> pieces_;
  std::vector<std::size_t> strides_;
  std::vector<double> values_;
  /// A segment tree: entry i holds the range of entries 2 i and 2 i + 1, and `values_` are the
  /// entries from their own count on.
  std::vector<Interval> ranges_;
  /// For each argument, the range of the slopes, with zero.
  std::vector<Interval> slopes_;
  Interpolation interpolation_;
  Outside outside_;
};

/// For a message: where the tables with Outside::error among the terms have values. Empty if there
/// are none.
std::string table_limits(const Expression &expression);

} // namespace saltus
