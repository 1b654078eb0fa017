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
  /// For each of the columns, its number in every row. Other columns may hold any text.
  std::vector<std::vector<double>> numbers(const std::vector<std::size_t> &columns) const;

  std::size_t line_of(std::size_t row) const { return rows_[row].number; }
  [[noreturn]] void reject(std::size_t line, const std::string &problem) const;

private:
  struct Line {
    std::string_view text;
    std::size_t number;
  };

  void find_separator(const std::vector<Line> &lines);
  void find_rows(const std::vector<Line> &lines);
  /// Without the empty ones at the end.
  void split(std::string_view line, std::vector<std::string_view> &cells) const;

  std::string name_, text_;
  /// A space stands for any run of spaces and tabs.
  char separator_ = ',';
  std::size_t width_ = 0;
  /// The lines that may hold headings, the nearest to the rows first.
  std::vector<std::vector<std::string>> headings_;
  std::vector<Line> rows_;
};

} // namespace saltus::input
