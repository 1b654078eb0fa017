#pragma once

#include <string>
#include <vector>

/// CSV text by RFC 4180, safe to open in a spreadsheet.
namespace saltus::csv {

/// The shortest text that reads back as the number; empty if that is not finite.
std::string cell(double value);
/// In quotes where it needs them. What a spreadsheet would take for a formula gets a leading '.
std::string cell(const std::string &text);

/// A line, with its end.
template <typename Values>
std::string row(const Values &values) {
  std::string line;
  for (const auto &value : values)
    line.append(cell(value)).append(",");
  line.back() = '\n';
  return line;
}

/// The cells of a line that row() has written, as they stand in it.
std::vector<std::string> written_cells(const std::string &line);

} // namespace saltus::csv
