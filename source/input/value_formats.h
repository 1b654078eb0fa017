#pragma once

#include "lists.h"
#include "names.h"
#include "values.h"

#include <saltus/base/text.h>
#include <saltus/input/characters.h>

#include <algorithm>

/// The formats in which users write the values of parameters. Each has
///   accepts():      what users may write, for the manual;
///   read(written):  the value of what they wrote, or an InputError;
///   write(value):   text that reads back as the value.
namespace saltus::input {

/// A value as the user wrote it, with all that is needed to read it.
struct WrittenValue {
  std::string text;
  const Origin &origin;
  const Scope &scope;
  const Warn &warn;

  /// The text without quotes, and with typographic signs in ASCII.
  std::string formula() const { return trimmed(plain_signs(unquoted(text))); }
  /// One item of this list.
  WrittenValue part(std::string item) const { return {std::move(item), origin, scope, warn}; }
};

struct BoolFormat {
  static std::string accepts() { return "true or false"; }
  static bool read(const WrittenValue &written) { return read_bool(written.formula()); }
  static std::string write(bool value) { return value ? "true" : "false"; }
};

/// A number of type T within a range, which may be written as a formula of the constants.
template <typename T>
struct NumberFormat {
  static constexpr bool is_integer = std::is_integral_v<T>;
  Range range;

  std::string accepts() const {
    return (is_integer ? "a whole number" : "a number") + range_text(range);
  }
  T read(const WrittenValue &written) const {
    if constexpr (is_integer) {
      // Formulas are evaluated in doubles, which skip whole numbers beyond 2^53.
      const Range limits{static_cast<double>(std::numeric_limits<T>::min()),
                         std::min(static_cast<double>(std::numeric_limits<T>::max()), 0x1p53)};
      return static_cast<T>(read_whole_number(written.formula(), written.scope, range, limits));
    } else {
      return read_number(written.formula(), written.scope, range);
    }
  }
  static std::string write(T value) { return number_text(static_cast<double>(value)); }
};

/// A formula in some variables.
struct ExpressionFormat {
  static constexpr bool is_integer = false;
  /// The variables that it may use, as variables_named() takes them.
  std::string variables;

  std::string accepts() const {
    const std::vector<std::string> names = split(single_spaced(variables), ' ');
    return names.empty() ? "a number" : "an expression in " + join(names);
  }
  static Expression read(const WrittenValue &written) {
    Expression value = read_expression(written.formula(), written.scope);
    if (has_word(written.formula(), "T") && !written.scope.constants.contains("T") &&
        !written.scope.functions.contains("T") &&
        std::ranges::count(written.scope.fields, "T") == 0)
      written.warn("T is read as the time t. For the temperature write u; for the time, t.");
    return value;
  }
  static std::string write(const Expression &value) { return value.text(); }
};

struct TextFormat {
  static std::string accepts() { return "text"; }
  static std::string read(const WrittenValue &written) { return unquoted(written.text); }
  static std::string write(const std::string &value) { return protected_text(value); }
};

struct PathFormat {
  static std::string accepts() { return "a path"; }
  static std::filesystem::path read(const WrittenValue &written) {
    return resolved_path(written.text, written.origin);
  }
  static std::string write(const std::filesystem::path &value) { return protected_text(value); }
};

/// One of a fixed list of words.
struct ChoiceFormat {
  const std::vector<std::string> &choices;

  std::string accepts() const { return "one of " + join(choices); }
  std::string read(const WrittenValue &written) const {
    return read_choice(written.formula(), choices);
  }
  static std::string write(const std::string &value) { return value; }
};

/// A value in another format, or `auto` for none.
template <typename Format>
struct OptionalFormat {
  Format format;

  std::string accepts() const { return format.accepts(); }
  auto read(const WrittenValue &written) const {
    return lower_case(written.formula()) == "auto" ? std::nullopt
                                                   : std::optional(format.read(written));
  }
  template <typename T>
  std::string write(const std::optional<T> &value) const {
    return value ? format.write(*value) : "";
  }
};

template <typename Format>
auto read_each(const Format &format, const WrittenValue &written,
               const std::vector<std::string> &items) {
  std::vector<decltype(format.read(written))> values;
  values.reserve(items.size());
  for (const std::string &item : items)
    values.push_back(format.read(written.part(item)));
  return values;
}

template <typename Format, typename T>
std::string write_each(const Format &format, const std::vector<T> &values, const char *separator) {
  std::vector<std::string> items;
  items.reserve(values.size());
  for (const T &value : values)
    items.push_back(format.write(value));
  return join(items, separator);
}

/// A list of items in TextFormat or ChoiceFormat, split at commas outside quotes.
template <typename Format>
struct NameListFormat {
  Format format;

  std::string accepts() const { return "a list, each " + format.accepts(); }
  auto read(const WrittenValue &written) const {
    return read_each(format, written, name_list(written.text));
  }
  std::string write(const std::vector<std::string> &values) const {
    return write_each(format, values, ", ");
  }
};

/// A list of items in NumberFormat or ExpressionFormat, split at commas outside brackets.
template <typename Format>
struct FormulaListFormat {
  Format format;

  std::string accepts() const { return "a list, each " + format.accepts(); }
  auto read(const WrittenValue &written) const {
    const std::string text = without_brackets(written.formula());
    if (formula_list(text, ';').size() > 1)
      throw InputError("separate the values by commas, not semicolons." + decimal_comma_hint(text));
    const std::vector<std::string> items = formula_list(text);
    if constexpr (Format::is_integer)
      check_digit_groups(items);
    else
      check_decimal_commas(text, items, written.warn);
    return read_each(format, written, items);
  }
  template <typename T>
  std::string write(const std::vector<T> &values) const {
    return write_each(format, values, ", ");
  }
};

/// Rows of expressions, as in `2, 1; 1, 3`.
struct RowsFormat {
  FormulaListFormat<ExpressionFormat> format;

  std::string accepts() const {
    return "rows separated by semicolons, each entry " + format.format.accepts();
  }
  ExpressionRows read(const WrittenValue &written) const {
    const std::vector<std::string> lines = formula_list(written.formula(), ';');
    ExpressionRows rows;
    for (const std::string &line : lines) {
      // If the commas make the matrix square, they are not checked for being decimal commas.
      const std::vector<std::string> items = formula_list(without_brackets(line));
      rows.push_back(items.size() == lines.size() ? read_each(format.format, written, items)
                                                  : format.read(written.part(line)));
    }
    return rows;
  }
  std::string write(const ExpressionRows &rows) const { return write_each(format, rows, "; "); }
};

/// Points, as in `0, 0; 1, 0.5`.
struct PointListFormat {
  int dimension;

  static std::string accepts() { return "points separated by semicolons"; }
  std::vector<Point> read(const WrittenValue &written) const {
    std::vector<Point> points;
    for (const std::string &item : formula_list(written.formula(), ';'))
      points.push_back(read_point(item, written.scope, dimension));
    return points;
  }
  std::string write(const std::vector<Point> &points) const {
    std::vector<std::vector<double>> rows;
    rows.reserve(points.size());
    for (const Point &point : points)
      rows.emplace_back(point.begin(), point.begin() + dimension);
    return write_each(FormulaListFormat<NumberFormat<double>>{}, rows, "; ");
  }
};

} // namespace saltus::input
