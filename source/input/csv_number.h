#pragma once

#include <optional>
#include <string_view>

namespace saltus::input {

/// The number in a cell of a CSV file.
struct CsvNumber {
  double value = 0;
  /// The decimal point or comma, or 0 if it has none.
  char mark = 0;
  /// Whether that mark could as well set off thousands, as in 1,024.
  bool may_be_grouped = false;
};

/// Reads a cell. Takes decimal commas, Fortran's exponents, typographic signs, and groups of
/// thousands where they are no decimals. Empty if the cell holds no finite number.
std::optional<CsvNumber> read_csv_number(std::string_view cell);

} // namespace saltus::input
