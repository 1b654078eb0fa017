#pragma once

#include <saltus/input/parameters.h>

/// Single values from their text, and back. Errors are InputErrors without the place.
namespace saltus::input {

bool read_bool(const std::string &text);
Expression read_expression(const std::string &text, const Scope &scope);
/// A finite formula of the constants.
double read_number(const std::string &text, const Scope &scope, const Range &range = {});
/// `limits` are those of the type that is to hold it.
double read_whole_number(const std::string &text, const Scope &scope, const Range &range,
                         const Range &limits);
Point read_point(const std::string &text, const Scope &scope, int dimension);
/// Returns the spelling of `choices`.
std::string read_choice(const std::string &text, const std::vector<std::string> &choices);

/// The shortest text that reads back as the same number.
std::string number_text(double value);
/// In quotes, if it would not read back as the same text without.
std::string protected_text(const std::string &text);
/// " from 1 to 8", " above 0", or nothing.
std::string range_text(const Range &range);

} // namespace saltus::input
