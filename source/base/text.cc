#include <saltus/base/text.h>

#include <saltus/base/error.h>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <numeric>

namespace saltus {
namespace {

/// The least number of insertions, deletions, replacements and swaps of neighbours.
std::size_t edit_distance(const std::string &a, const std::string &b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> old(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

/// One decimal below 10, none above.
std::string with_unit(double value, const char *unit) {
  return concat(std::fixed, std::setprecision(value < 9.95 ? 1 : 0), value, " ", unit);
}

} // namespace

std::string lower_case(std::string text) {
  for (char &c : text)
    if (c >= 'A' && c <= 'Z')
      c = static_cast<char>(c - 'A' + 'a');
  return text;
}

std::string trimmed(const std::string &text) {
  constexpr const char *white = " \t\n\r\f\v";
  const std::size_t first = text.find_first_not_of(white);
  if (first == std::string::npos)
    return {};
  return text.substr(first, text.find_last_not_of(white) - first + 1);
}

std::vector<std::string> split(const std::string &text, char separator) {
  std::vector<std::string> parts;
  if (trimmed(text).empty())
    return parts;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    parts.push_back(trimmed(text.substr(start, end - start)));
    start = end + 1;
  }
  return parts;
}

std::string join(const std::vector<std::string> &words, const std::string &separator) {
  std::string text;
  for (std::size_t i = 0; i < words.size(); ++i)
    text += (i == 0 ? "" : separator) + words[i];
  return text;
}

std::optional<std::string> closest(const std::string &word,
                                   const std::vector<std::string> &candidates) {
  const std::string typed = lower_case(word);
  std::optional<std::string> best;
  std::size_t least = std::string::npos;
  for (const std::string &candidate : candidates) {
    const std::string known = lower_case(candidate);
    const std::size_t shorter = std::min(typed.size(), known.size());
    const std::size_t longer = std::max(typed.size(), known.size());
    if (longer > 4 * shorter)
      continue;
    const std::size_t distance = edit_distance(typed, known);
    const bool one_holds_the_other =
        shorter >= 4 && distance == longer - shorter &&
        (typed.find(known) != std::string::npos || known.find(typed) != std::string::npos);
    if ((distance <= (longer + 1) / 3 || one_holds_the_other) && distance < least) {
      least = distance;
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
