#include "values.h"

#include "lists.h"
#include "names.h"

#include <saltus/base/text.h>
#include <saltus/expression/program.h>
#include <saltus/input/characters.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace saltus::input {
namespace {

double checked_finite(double value, const std::string &text) {
  if (!std::isfinite(value))
    throw InputError(excerpt(text) + " is not a finite number.");
  return value;
}

double checked_in_range(double value, const std::string &text, const Range &range) {
  if (value < range.least || value > range.most || (range.least_excluded && value == range.least))
    throw InputError(
        concat(excerpt(text), " is out of range. Give a value", range_text(range), "."));
  return value;
}

/// Names with their spaces and underscores as hyphens.
std::string hyphenated(const std::string &name) {
  std::string text = key(name);
  std::replace_if(
      text.begin(), text.end(), [](char c) { return c == ' ' || c == '_'; }, '-');
  return text;
}

} // namespace

bool read_bool(const std::string &text) {
  const std::string word = lower_case(text);
  if (word == "true" || word == "yes" || word == "on" || word == "1")
    return true;
  if (word == "false" || word == "no" || word == "off" || word == "0")
    return false;
  throw InputError(
      concat(excerpt(text), " is neither true nor false.", suggestion(text, {"true", "false"})));
}

Expression read_expression(const std::string &text, const Scope &scope) {
  if (const std::size_t count = formula_list(text).size(); count > 1)
    throw InputError(concat("takes one value, but the commas in ", excerpt(text), " make ", count,
                            ".", decimal_comma_hint(text)));
  for (const char *dot : {"·", "⋅", "∙"})
    if (text.find(dot) != std::string::npos)
      throw InputError(concat("the raised dot in ", excerpt(text),
                              " may be a decimal point or a product. Write . or *."));
  Expression expression;
  try {
    expression = parse_expression(text, scope);
  } catch (const InputError &error) {
    const std::string message = error.what();
    const std::string hint = trimmed(decimal_comma_hint(text));
    const bool needs_no_hint = hint.empty() || message.find("decimal") != std::string::npos;
    throw InputError(needs_no_hint ? message : message + "\n" + hint);
  }
  checked_finite(expression.constant().value_or(0), text);
  return expression;
}

double read_number(const std::string &text, const Scope &scope, const Range &range) {
  const Expression expression = read_expression(text, scope);
  const std::optional<double> folded = expression.constant();
  return checked_in_range(checked_finite(folded ? *folded : evaluate(expression, {}), text), text,
                          range);
}

double read_whole_number(const std::string &text, const Scope &scope, const Range &range,
                         const Range &limits) {
  const double value = read_number(text, scope);
  const double whole = std::round(value);
  // Leaves room for the rounding of a formula such as 0.3/0.1.
  constexpr double relative_tolerance = 1e-14;
  if (std::abs(value - whole) > relative_tolerance * std::abs(whole))
    throw InputError(concat(excerpt(text), " is not a whole number."));
  return checked_in_range(checked_in_range(whole, text, range), text,
                          {std::max(range.least, limits.least), std::min(range.most, limits.most)});
}

Point read_point(const std::string &text, const Scope &scope, int dimension) {
  const std::vector<std::string> items = formula_list(without_brackets(text));
  check_digit_groups(items);
  if (items.size() != static_cast<std::size_t>(dimension))
    throw InputError(concat("a point in ", dimension, "D has ", dimension,
                            dimension == 1 ? " coordinate" : " coordinates", ", but ",
                            excerpt(text), " has ", items.size(),
                            ". Separate coordinates by commas, and points by semicolons.",
                            decimal_comma_hint(text)));
  Point point{};
  for (int d = 0; d < dimension; ++d)
    point[d] = read_number(items[d], scope);
  return point;
}

std::string read_choice(const std::string &text, const std::vector<std::string> &choices) {
  for (const std::string &choice : choices)
    if (key(choice) == key(text))
      return choice;
  for (const std::string &choice : choices)
    if (hyphenated(choice) == hyphenated(text))
      return choice;
  throw InputError(
      concat("there is no choice ", excerpt(text), ".", suggestion(text, choices),
             choices.empty() ? " None is available." : " The choices are: " + join(choices) + "."));
}

std::string number_text(double value) {
  // Up to here, whole numbers are written in full: 1000000 and not 1e+06.
  constexpr double max_written_in_full = 1e16;
  std::array<char, 32> text{};
  const bool prints_as_integer =
      std::abs(value) < max_written_in_full && value == std::round(value);
  char *const last = text.data() + text.size();
  return {text.data(), prints_as_integer ? std::to_chars(text.data(), last, std::llround(value)).ptr
                                         : std::to_chars(text.data(), last, value).ptr};
}

std::string protected_text(const std::string &text) {
  const bool is_safe = text.find_first_of("#,") == std::string::npos && text == trimmed(text) &&
                       !text.ends_with('\\');
  return is_safe ? text : '"' + text + '"';
}

std::string range_text(const Range &range) {
  const std::string least = number_text(range.least);
  const std::string most = number_text(range.most);
  if (std::isinf(range.least))
    return std::isinf(range.most) ? "" : " of at most " + most;
  if (range.least_excluded)
    return " above " + least + (std::isinf(range.most) ? "" : " and at most " + most);
  return std::isinf(range.most) ? " of at least " + least : concat(" from ", least, " to ", most);
}

} // namespace saltus::input
