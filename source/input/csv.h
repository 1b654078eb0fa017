#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace saltus::input {

/// A table of numbers as spreadsheets and loggers save it. It finds the separator, the decimal
/// mark, the headings and the first row itself, which no parser in Debian does.
///
/// Errors are InputErrors that begin with the name and the line.
class Csv {
public:
  /// `name` is that of the file, for messages.
  Csv(const std::string &bytes, std::string name);
  Csv(const Csv &) = delete;
  Csv &operator=(const Csv &) = delete;

  /// The number of columns.
  std::size_t width() const { return width_; }
  /// The index of the column with this heading, whose unit may be left out, or this number from 1.
  std::size_t column(const std::string &heading) const;
  /// The values in each of the given columns, row by row. Other columns may hold any text.
  std::vector<std::vector<double>> numbers(const std::vector<std::size_t> &columns) const;

  /// The line of the file, from 1, that holds a row.
  std::size_t line_of(std::size_t row) const { return rows_[row].number; }
  [[noreturn]] void reject(std::size_t line, const std::string &problem) const;

private:
  struct Line {
    std::string_view text;
    std::size_t number;
  };

  struct RowShape {
    /// Two, unless a row has one number beside a date or text.
    std::size_t min_numbers;
    std::size_t width;
  };

  void find_separator(const std::vector<Line> &lines);
  /// Sets the rows, the width and the headings, from all lines that are not blank.
  void find_rows(const std::vector<Line> &lines);
  /// The shape of most rows at the end of the file.
  RowShape usual_row_shape() const;
  /// The index in `rows_` at which the data begin, below any title and headings.
  std::size_t first_data_row(std::size_t min_numbers) const;
  void find_headings(const std::vector<Line> &lines, std::size_t first_data_line);
  /// Splits a row into `cells`, and returns how many of them are numbers.
  std::size_t split_and_count_numbers(std::size_t row, std::vector<std::string_view> &cells) const;
  /// Cuts a line into its cells, without quotes, a trailing comment and the empty cells at the end.
  /// The cells point into the line, where a library's splitter would copy each.
  void split(std::string_view line, std::vector<std::string_view> &cells) const;

  std::string name_, text_;
  /// What separates the cells. A space stands for any run of spaces and tabs.
  char separator_ = ',';
  std::size_t width_ = 0;
  /// The lines that may hold headings, the nearest to the rows first.
  std::vector<std::vector<std::string>> headings_;
  std::vector<Line> rows_;
};

} // namespace saltus::input
