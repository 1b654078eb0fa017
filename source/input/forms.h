#pragma once

#include "lists.h"
#include "names.h"
#include "values.h"
#include <saltus/input/characters.h>

#include <saltus/base/text.h>

#include <algorithm>

/// The forms that a parameter's value can take. Each has
///   accepts():     what users may write, for the manual;
///   read(given):   the value of what they wrote;
///   write(value):  text that reads back as the value.
namespace saltus::input {

/// A value as the user wrote it.
struct Given {
  std::string text;
  const Origin &origin;
  const Scope &scope;
  const Warn &warn;

  std::string formula() const { return trimmed(plain_signs(unquoted(text))); }
  Given part(std::string item) const { return {std::move(item), origin, scope, warn}; }
};

struct Flag {
  static std::string accepts() { return "true or false"; }
  static bool read(const Given &given) { return read_bool(given.formula()); }
  static std::string write(bool value) { return value ? "true" : "false"; }
};

template <typename T>
struct Number {
  static constexpr bool whole = std::is_integral_v<T>;
  Range range;

  std::string accepts() const {
    return (whole ? "a whole number" : "a number") + range_text(range);
  }
  T read(const Given &given) const {
    if constexpr (whole) {
      // Formulas are evaluated in doubles, which skip whole numbers beyond 2^53.
      const Range limits{static_cast<double>(std::numeric_limits<T>::min()),
                         std::min(static_cast<double>(std::numeric_limits<T>::max()), 0x1p53)};
      return static_cast<T>(read_whole_number(given.formula(), given.scope, range, limits));
    } else {
      return read_number(given.formula(), given.scope, range);
    }
  }
  static std::string write(T value) { return number_text(static_cast<double>(value)); }
};

struct Formula {
  static constexpr bool whole = false;
  /// As for variables_named().
  std::string variables;

  std::string accepts() const {
    const std::vector<std::string> names = split(single_spaced(variables), ' ');
    return names.empty() ? "a number" : "an expression in " + join(names);
  }
  static Expression read(const Given &given) {
    Expression value = read_expression(given.formula(), given.scope);
    if (has_word(given.formula(), "T") && !given.scope.constants.contains("T") &&
        !given.scope.functions.contains("T") && std::ranges::count(given.scope.fields, "T") == 0)
      given.warn("T is read as the time t. For the temperature write u; for the time, t.");
    return value;
  }
  static std::string write(const Expression &value) { return value.text(); }
};

struct Words {
  static std::string accepts() { return "text"; }
  static std::string read(const Given &given) { return unquoted(given.text); }
  static std::string write(const std::string &value) { return protected_text(value); }
};

struct FilePath {
  static std::string accepts() { return "a path"; }
  static std::filesystem::path read(const Given &given) {
    return resolved_path(given.text, given.origin);
  }
  static std::string write(const std::filesystem::path &value) { return protected_text(value); }
};

struct Choice {
  const std::vector<std::string> &choices;

  std::string accepts() const { return "one of " + join(choices); }
  std::string read(const Given &given) const { return read_choice(given.formula(), choices); }
  static std::string write(const std::string &value) { return value; }
};

/// Empty for `auto`.
template <typename Form>
struct Optional {
  Form form;

  std::string accepts() const { return form.accepts(); }
  auto read(const Given &given) const {
    return lower_case(given.formula()) == "auto" ? std::nullopt : std::optional(form.read(given));
  }
  template <typename T>
  std::string write(const std::optional<T> &value) const {
    return value ? form.write(*value) : "";
  }
};

template <typename Form>
auto read_each(const Form &form, const Given &given, const std::vector<std::string> &items) {
  std::vector<decltype(form.read(given))> values;
  values.reserve(items.size());
  for (const std::string &item : items)
    values.push_back(form.read(given.part(item)));
  return values;
}

template <typename Form, typename T>
std::string write_each(const Form &form, const std::vector<T> &values, const char *separator) {
  std::vector<std::string> items;
  items.reserve(values.size());
  for (const T &value : values)
    items.push_back(form.write(value));
  return join(items, separator);
}

/// Of Words or a Choice.
template <typename Form>
struct NameList {
  Form form;

  std::string accepts() const { return "a list, each " + form.accepts(); }
  auto read(const Given &given) const { return read_each(form, given, name_list(given.text)); }
  std::string write(const std::vector<std::string> &values) const {
    return write_each(form, values, ", ");
  }
};

/// Of a Number or Formula.
template <typename Form>
struct List {
  Form form;

  std::string accepts() const { return "a list, each " + form.accepts(); }
  auto read(const Given &given) const {
    const std::string text = without_brackets(given.formula());
    if (formula_list(text, ';').size() > 1)
      throw InputError("separate the values by commas, not semicolons." + decimal_comma_hint(text));
    const std::vector<std::string> items = formula_list(text);
    if constexpr (Form::whole)
      check_digit_groups(items);
    else
      check_decimal_commas(text, items, given.warn);
    return read_each(form, given, items);
  }
  template <typename T>
  std::string write(const std::vector<T> &values) const {
    return write_each(form, values, ", ");
  }
};

struct Rows {
  List<Formula> form;

  std::string accepts() const {
    return "rows separated by semicolons, each entry " + form.form.accepts();
  }
  ExpressionRows read(const Given &given) const {
    const std::vector<std::string> lines = formula_list(given.formula(), ';');
    ExpressionRows rows;
    for (const std::string &line : lines) {
      // A square matrix would not be one with decimal commas.
      const std::vector<std::string> items = formula_list(without_brackets(line));
      rows.push_back(items.size() == lines.size() ? read_each(form.form, given, items)
                                                  : form.read(given.part(line)));
    }
    return rows;
  }
  std::string write(const ExpressionRows &rows) const { return write_each(form, rows, "; "); }
};

struct Points {
  int dimension;

  static std::string accepts() { return "points separated by semicolons"; }
  std::vector<Point> read(const Given &given) const {
    std::vector<Point> points;
    for (const std::string &item : formula_list(given.formula(), ';'))
      points.push_back(read_point(item, given.scope, dimension));
    return points;
  }
  std::string write(const std::vector<Point> &points) const {
    std::vector<std::vector<double>> rows;
    rows.reserve(points.size());
    for (const Point &point : points)
      rows.emplace_back(point.begin(), point.begin() + dimension);
    return write_each(List<Number<double>>{}, rows, "; ");
  }
};

} // namespace saltus::input
