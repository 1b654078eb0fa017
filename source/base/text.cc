#include <saltus/base/text.h>

#include <saltus/base/error.h>

#include <boost/algorithm/string/join.hpp>
#include <boost/algorithm/string/split.hpp>
#include <boost/algorithm/string/trim.hpp>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <locale>
#include <numeric>

namespace saltus {
namespace {

/// The least number of insertions, deletions, replacements and swaps of neighbours (optimal string
/// alignment). Boost.StringAlgo has no such distance.
std::size_t edit_distance(const std::string &a, const std::string &b) {
  std::vector<std::size_t> two_rows_up(b.size() + 1);
  std::vector<std::size_t> row_above(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    two_rows_up.swap(row_above);
    row_above.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min(
          {row_above[j] + 1, row[j - 1] + 1, row_above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], two_rows_up[j - 2] + 1);
    }
  }
  return row.back();
}

/// The edit distance, if `typed` can pass for a misspelling of `known`: about a third of the
/// letters differ at most, or one word contains the other.
std::optional<std::size_t> misspelling_distance(const std::string &typed,
                                                const std::string &known) {
  // Words that differ more in length, or shorter fragments, match by chance.
  constexpr std::size_t max_length_ratio = 4;
  constexpr std::size_t min_fragment_length = 4;
  constexpr std::size_t letters_per_edit = 3;
  const std::size_t shorter = std::min(typed.size(), known.size());
  const std::size_t longer = std::max(typed.size(), known.size());
  if (longer > max_length_ratio * shorter)
    return std::nullopt;
  const std::size_t distance = edit_distance(typed, known);
  const bool one_contains_the_other =
      shorter >= min_fragment_length && distance == longer - shorter &&
      (typed.find(known) != std::string::npos || known.find(typed) != std::string::npos);
  if (distance <= (longer + 1) / letters_per_edit || one_contains_the_other)
    return distance;
  return std::nullopt;
}

/// One decimal below 10, none above.
std::string with_unit(double value, const char *unit) {
  return concat(std::fixed, std::setprecision(value < 9.95 ? 1 : 0), value, " ", unit);
}

} // namespace

// The classic locale knows ASCII alone. So the bytes of UTF-8 characters pass unchanged, whatever
// global locale a plugin may set.

std::string lower_case(std::string text) {
  // Boost's to_lower looks up the facet for each character, and this gets whole mesh files.
  std::use_facet<std::ctype<char>>(std::locale::classic())
      .tolower(text.data(), text.data() + text.size());
  return text;
}

std::string trimmed(const std::string &text) {
  return boost::algorithm::trim_copy(text, std::locale::classic());
}

std::vector<std::string> split(const std::string &text, char separator) {
  std::vector<std::string> parts;
  if (trimmed(text).empty())
    return parts;
  boost::algorithm::split(parts, text, [separator](char c) { return c == separator; });
  for (std::string &part : parts)
    part = trimmed(part);
  return parts;
}

std::string join(const std::vector<std::string> &words, const std::string &separator) {
  return boost::algorithm::join(words, separator);
}

std::optional<std::string> closest(const std::string &word,
                                   const std::vector<std::string> &candidates) {
  const std::string typed = lower_case(word);
  std::optional<std::string> best;
  std::size_t least = std::string::npos;
  for (const std::string &candidate : candidates) {
    const std::optional<std::size_t> distance = misspelling_distance(typed, lower_case(candidate));
    if (distance && *distance < least) {
      least = *distance;
      best = candidate;
    }
  }
  return best;
}

std::string suggestion(const std::string &word, const std::vector<std::string> &candidates) {
  const auto near = closest(word, candidates);
  return near ? " Did you mean '" + *near + "'?" : "";
}

std::string format_point(const Point &point, int dimension) {
  std::string text = "(";
  for (int d = 0; d < dimension; ++d)
    text += concat(d == 0 ? "" : ", ", point[d] + 0.0); // Adding zero turns -0 into 0.
  return text + ")";
}

// The limits of each unit below are where the printed number would round up into the next unit.

std::string format_bytes(double bytes) {
  if (bytes < 999.5)
    return concat(std::lround(bytes), " B");
  for (const char *unit : {"kB", "MB", "GB", "TB", "PB"}) {
    bytes /= 1000;
    if (bytes < 999.5)
      return with_unit(bytes, unit);
  }
  return concat(std::setprecision(3), bytes / 1000, " EB");
}

std::string format_duration(double seconds) {
  if (seconds < 0.9995)
    return concat(std::lround(1000 * seconds), " ms");
  if (seconds < 59.5)
    return with_unit(seconds, "s");
  if (const long whole = std::lround(seconds); whole < 3600)
    return concat(whole / 60, " min ", whole % 60, " s");
  const long minutes = std::lround(seconds / 60);
  return concat(minutes / 60, " h ", minutes % 60, " min");
}

std::string format_count(std::uint64_t count) {
  std::string digits = std::to_string(count);
  for (std::size_t end = digits.size(); end > 3; end -= 3)
    digits.insert(end - 3, 1, ',');
  return digits;
}

} // namespace saltus
