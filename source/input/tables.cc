#include <saltus/input/tables.h>

#include "csv.h"

#include <saltus/base/text.h>
#include <saltus/input/characters.h>

#include <algorithm>
#include <fstream>
#include <numeric>

namespace saltus {
namespace {

using input::Csv;

/// Every rank reads the file, and needs about eight times its size while it does.
constexpr std::uintmax_t max_file_bytes = 500'000'000;

/// The columns of the arguments, followed by that of the value.
std::vector<std::size_t> chosen_columns(const Csv &csv, const std::string &file_name,
                                        const TableLayout &layout) {
  std::vector<std::size_t> columns;
  for (const std::string &heading : layout.arguments)
    columns.push_back(csv.column(heading));
  std::size_t value = layout.column.empty() ? csv.width() - 1 : csv.column(layout.column);
  while (layout.column.empty() && value > 0 && std::ranges::count(columns, value) > 0)
    --value;
  for (std::size_t column = 0; layout.arguments.empty() && column < csv.width(); ++column)
    if (column != value)
      columns.push_back(column);
  if (columns.size() > Table::most_arguments)
    throw InputError(concat(file_name, ": a table takes at most ", Table::most_arguments,
                            " arguments, and this has ", columns.size(),
                            ". Choose columns with Arguments and Column."));
  columns.push_back(value);
  for (const std::size_t column : columns)
    if (std::ranges::count(columns, column) > 1)
      throw InputError(
          concat(file_name, ": Arguments and Column name column ", column + 1, " twice."));
  return columns;
}

std::vector<double> sorted_distinct(std::vector<double> values) {
  if (!std::ranges::is_sorted(values))
    std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

std::string read_table_file(const std::filesystem::path &file) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(file, error);
  if (error)
    throw InputError(concat("cannot read ", file.string(), ": ", error.message(),
                            ". The path counts from the folder of the file that names it."));
  if (size > max_file_bytes)
    throw InputError(concat(file.string(), " has ", format_bytes(static_cast<double>(size)),
                            ", and the limit is ", format_bytes(max_file_bytes), ". Thin it out."));
  std::string bytes(size, '\0');
  if (!std::ifstream(file, std::ios::binary).read(bytes.data(), static_cast<std::streamsize>(size)))
    throw InputError(concat("cannot read ", file.string(), ". Check its permissions."));
  return bytes;
}

/// Declares a `Table` subsection and reads its file. Returns null for the model subsection.
std::shared_ptr<const Table> read_table(Parameters section) {
  std::filesystem::path file;
  TableLayout layout;
  std::string interpolation = "linear";
  std::string outside = "hold";
  section.add("File", file, "A CSV file. NAME(...) is then a function in every expression.");
  section.add("Arguments", layout.arguments,
              "Columns, by heading or by number from 1; by default all but the value. Two or three "
              "form a full grid, with rows in any order.");
  section.add("Column", layout.column, "That of the value; by default the last.");
  section.add_choice("Interpolation", interpolation, {"linear", "step"},
                     "With step, each value holds up to the next row.");
  section.add_choice("Outside", outside, {"hold", "periodic", "error"},
                     "Beyond the first and the last row. A period runs from the one to the other.");
  if (!section.in_use())
    return nullptr;
  if (file.empty())
    section.reject("", "needs a File.");
  layout.interpolation = interpolation == "step" ? Interpolation::step : Interpolation::linear;
  layout.outside = outside == "hold"       ? Outside::hold
                   : outside == "periodic" ? Outside::periodic
                                           : Outside::error;
  try {
    return parse_table(read_table_file(file), file.string(), layout);
  } catch (const InputError &error) {
    section.reject("File", error.what());
  }
}

} // namespace

std::shared_ptr<const Table> parse_table(const std::string &bytes, const std::string &file_name,
                                         const TableLayout &layout) {
  const Csv csv(bytes, file_name);
  const std::vector<std::vector<double>> columns =
      csv.numbers(chosen_columns(csv, file_name, layout));
  const std::size_t row_count = columns[0].size();
  std::vector<std::vector<double>> axes;
  std::vector<std::string> extents;
  double grid_size = 1;
  for (std::size_t k = 0; k + 1 < columns.size(); ++k) {
    grid_size *= static_cast<double>(axes.emplace_back(sorted_distinct(columns[k])).size());
    extents.push_back(std::to_string(axes[k].size()));
  }
  const std::string no_grid =
      concat(file_name, ": its ", axes.size(), " arguments do not form a full grid of ",
             join(extents, " by "), " points");
  const std::string advice = " If a column is no argument, choose with Arguments and Column.";
  // Scattered points would span a huge grid. For one that is at least half full, the message below
  // names a missing point.
  if (grid_size > 2.0 * static_cast<double>(row_count))
    throw InputError(concat(no_grid, ", as it has ", row_count, " rows.", advice));

  std::vector<double> values(static_cast<std::size_t>(grid_size));
  // The row of the file that gives each grid point its value; `row_count` stands for none.
  std::vector<std::size_t> source_rows(values.size(), row_count);
  for (std::size_t row = 0; row < row_count; ++row) {
    std::size_t index = 0;
    for (std::size_t k = axes.size(); k-- > 0;)
      index = index * axes[k].size() +
              (std::ranges::lower_bound(axes[k], columns[k][row]) - axes[k].begin());
    if (source_rows[index] < row_count && values[index] != columns.back()[row])
      csv.reject(
          csv.line_of(row),
          concat("gives another value for the argument of line ", csv.line_of(source_rows[index]),
                 ". Remove one. For a jump, move one a little, or set Interpolation = step."));
    source_rows[index] = row;
    values[index] = columns.back()[row];
  }
  if (std::size_t index = std::ranges::find(source_rows, row_count) - source_rows.begin();
      index < source_rows.size()) {
    Point missing{};
    for (std::size_t k = 0; k < axes.size(); index /= axes[k++].size())
      missing[k] = axes[k][index % axes[k].size()];
    throw InputError(concat(no_grid, ": no row is at ",
                            format_point(missing, static_cast<int>(axes.size())), ". Add it.",
                            advice));
  }
  return std::make_shared<Table>(std::move(axes), std::move(values), layout.interpolation,
                                 layout.outside);
}

void define_tables(const Parameters &root, Scope &scope) {
  read_table(root.model_subsection("Table"));
  for (const auto &[names, section] : root.named_subsections("Table")) {
    const std::string &name = names[0];
    if (names.size() > 1 || !input::is_identifier(name))
      section.reject("", "a table has one name, as a function does. Start with a letter, and go on "
                         "with letters, digits and underscores.");
    if (is_function_name(name, scope))
      section.reject("", concat("there is a function '", name, "' already. Choose another name."));
    scope.functions[name] = read_table(section);
  }
}

} // namespace saltus
