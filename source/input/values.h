#pragma once

#include <saltus/input/parameters.h>

/// Single values from their text, and back. Errors are InputErrors without the place.
namespace saltus::input {

/// Takes true, yes, on and 1, or false, no, off and 0, in any letter case.
bool read_bool(const std::string &text);
/// One formula. A list is refused, with a hint at decimal commas.
Expression read_expression(const std::string &text, const Scope &scope);
/// The value of a formula of the constants, which must be finite and in the range.
double read_number(const std::string &text, const Scope &scope, const Range &range = {});
/// As read_number(), for a whole number. `limits` are those of the type that is to hold it.
double read_whole_number(const std::string &text, const Scope &scope, const Range &range,
                         const Range &limits);
Point read_point(const std::string &text, const Scope &scope, int dimension);
/// The choice that the text names, in the spelling of `choices`. Spaces, underscores and hyphens
/// count alike.
std::string read_choice(const std::string &text, const std::vector<std::string> &choices);

/// The shortest text that reads back as the same number.
std::string number_text(double value);
/// The text, in quotes if it would not read back as the same without.
std::string protected_text(const std::string &text);
/// " from 1 to 8", " above 0", or nothing.
std::string range_text(const Range &range);

} // namespace saltus::input
