#pragma once

#include <saltus/base/error.h>

#include <string>
#include <vector>

/// The terminal log. Only rank 0 prints.
namespace saltus::log {

void line(const std::string &text);

/// Prints to standard error, once for each distinct text.
void warn(const std::string &text);

/// Prints "  name   text" in the two columns that describe a run.
void item(const std::string &name, const std::string &text);

/// The warnings so far, in order.
const std::vector<std::string> &warnings();

/// For another run in the same process.
void forget_warnings();
/// While this is set, only warnings are printed.
void set_quiet(bool quiet);

template <typename... Parts>
void info(const Parts &...parts) {
  line(concat(parts...));
}

template <typename... Parts>
void warning(const Parts &...parts) {
  warn(concat(parts...));
}

} // namespace saltus::log
