#pragma once

#include <functional>
#include <string>
#include <vector>

/// Lists of formulas, and the commas in them that may be decimal commas.
namespace saltus::input {

/// Splits at separators outside brackets. One at the very end is ignored; any other empty item is
/// an InputError.
std::vector<std::string> formula_list(const std::string &text, char separator = ',');

/// A value whose items may be separated by commas or semicolons, as `Constants` is, made ready for
/// formula_list(): unquoted, in ASCII and with commas alone.
std::string as_comma_list(const std::string &value);

/// Takes the brackets off `(1, 2)` or `[1, 2]`.
std::string without_brackets(const std::string &text);

/// A sentence on decimal commas if the text has a comma between digits, else nothing.
std::string decimal_comma_hint(const std::string &text);

/// Takes a warning about the value that is being read, and adds its place.
using Warn = std::function<void(const std::string &)>;

/// Throws InputError for `1,024`, which is no list.
void check_digit_groups(const std::vector<std::string> &items);

/// Checks a list of real values of any length, given as text and as items. Throws InputError where
/// a comma is likely a decimal comma, and warns where it could be one.
void check_decimal_commas(const std::string &text, const std::vector<std::string> &items,
                          const Warn &warn);

} // namespace saltus::input
