#pragma once

#include <saltus/base/error.h>

#include <string>
#include <vector>

/// The terminal log. Only rank 0 prints.
namespace saltus::log {

/// Prints a line to standard output.
void line(const std::string &text);

/// Prints to standard error, once for each distinct text.
void warn(const std::string &text);

/// Prints "  name   text" in the two columns that describe a run.
void item(const std::string &name, const std::string &text);

/// The warnings so far, in order.
const std::vector<std::string> &warnings();

/// Clears the warnings, so that another run in the same process gives them again.
void forget_warnings();
/// While quiet, only warnings are printed.
void set_quiet(bool quiet);

/// line() of the concatenated parts.
template <typename... Parts>
void info(const Parts &...parts) {
  line(concat(parts...));
}

/// warn() of the concatenated parts.
template <typename... Parts>
void warning(const Parts &...parts) {
  warn(concat(parts...));
}

} // namespace saltus::log
