#pragma once

#include <saltus/expression/table.h>
#include <saltus/input/parameters.h>

#include <memory>
#include <string>
#include <vector>

namespace saltus {

/// How to read a CSV file as a table.
struct TableLayout {
  /// Columns, by heading or by number from 1. By default the last is the value, and all others are
  /// arguments.
  std::vector<std::string> arguments{};
  std::string column{};
  Interpolation interpolation = Interpolation::linear;
  Outside outside = Outside::hold;
};

/// The table in the bytes of a CSV file. Throws InputError with `file_name`, the line and the
/// cause.
std::shared_ptr<const Table> parse_table(const std::string &bytes, const std::string &file_name,
                                         const TableLayout &layout = {});

/// Declares the `Table` subsections, and adds their functions to the scope.
void define_tables(const Parameters &root, Scope &scope);

} // namespace saltus
