#pragma once

#include <saltus/base/assertions.h>

#include <string>
#include <vector>

/// CSV text by RFC 4180, safe to open in a spreadsheet.
namespace saltus::csv {

/// The shortest text that reads back as the number; empty if that is not finite.
std::string cell(double value);
/// The text, in quotes where it needs them and on one line. What a spreadsheet would take for a
/// formula gets a leading '.
std::string cell(const std::string &text);

/// One line of at least one cell, with its newline.
template <typename Values>
std::string row(const Values &values) {
  SALTUS_ASSERT(!values.empty());
  std::string line;
  for (const auto &value : values)
    line.append(cell(value)).append(",");
  line.back() = '\n';
  return line;
}

/// The cells of a line that row() has written, as they stand in it.
std::vector<std::string> written_cells(const std::string &line);

} // namespace saltus::csv
