#pragma once

#include <saltus/base/point.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace saltus {

/// Changes ASCII letters only, whatever the locale.
std::string lower_case(std::string text);

/// The text without ASCII white space at either end.
std::string trimmed(const std::string &text);

/// The trimmed parts between separators, empty ones included. A blank text has no parts.
std::vector<std::string> split(const std::string &text, char separator = ',');

/// The words, with the separator between them.
std::string join(const std::vector<std::string> &words, const std::string &separator = ", ");

/// The candidate that `word` most likely misspells, if any is near. Ignores letter case.
std::optional<std::string> closest(const std::string &word,
                                   const std::vector<std::string> &candidates);

/// " Did you mean 'sipg'?", or nothing if no candidate is near.
std::string suggestion(const std::string &word, const std::vector<std::string> &candidates);

/// "(0.5, 0.25)"
std::string format_point(const Point &point, int dimension);
/// "512 B", "1.5 GB": powers of 1000.
std::string format_bytes(double bytes);
/// "12 ms", "3.4 s", "2 min 5 s", "1 h 30 min"
std::string format_duration(double seconds);
/// "1,234,567"
std::string format_count(std::uint64_t count);

} // namespace saltus
