#include "lists.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/input/characters.h>

#include <algorithm>

namespace saltus::input {
namespace {

/// Where a character stands inside `at_depth` round brackets.
std::vector<std::size_t> positions_of(const std::string &text, char wanted, int at_depth = 0) {
  std::vector<std::size_t> positions;
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    depth += static_cast<int>(text[i] == '(') - static_cast<int>(text[i] == ')');
    if (text[i] == wanted && depth == at_depth)
      positions.push_back(i);
  }
  return positions;
}

/// The digits on either side of a comma.
struct DigitPair {
  std::string before;
  std::string after;

  bool could_be_decimal() const { return !before.empty() && !after.empty(); }
  std::string joined(const char *separator) const { return before + separator + after; }
};

/// The digits around the comma at an index. Empty if those before it end a name, such as `k1`.
DigitPair digits_around(const std::string &text, std::size_t comma) {
  std::size_t first = comma;
  while (first > 0 && is_digit(text[first - 1]))
    --first;
  if (first > 0 && is_word_character(text[first - 1]))
    return {};
  std::size_t end = comma + 1;
  while (is_digit(text[end]))
    ++end;
  return {text.substr(first, comma - first), text.substr(comma + 1, end - comma - 1)};
}

std::string both_corrections(const DigitPair &pair) {
  return concat("Write ", excerpt(pair.joined(".")), " for one number, or ",
                excerpt(pair.joined(", ")), " for two.");
}

} // namespace

std::vector<std::string> formula_list(const std::string &text, char separator) {
  std::vector<std::string> items;
  std::size_t start = 0;
  for (const std::size_t end : positions_of(text, separator)) {
    items.push_back(trimmed(text.substr(start, end - start)));
    if (items.back().empty())
      throw InputError(
          concat("a value is missing before a '", separator, "' in ", excerpt(text), "."));
    start = end + 1;
  }
  if (std::string last = trimmed(text.substr(start)); !last.empty())
    items.push_back(std::move(last));
  return items;
}

std::string as_comma_list(const std::string &value) {
  std::string text = plain_signs(unquoted(value));
  std::ranges::replace(text, ';', ',');
  return text;
}

std::string without_brackets(const std::string &text) {
  if (!(text.starts_with('(') && text.ends_with(')')) &&
      !(text.starts_with('[') && text.ends_with(']')))
    return text;
  std::string inner = text.substr(1, text.size() - 2);
  // In `(1) + (2)` a bracket closes before the end, which leaves the depth inside below zero.
  return positions_of(inner, ')', -1).empty() ? inner : text;
}

std::string decimal_comma_hint(const std::string &text) {
  for (auto at = text.find(','); at != std::string::npos; at = text.find(',', at + 1))
    if (const DigitPair pair = digits_around(text, at); pair.could_be_decimal())
      return concat(" If ", excerpt(pair.joined(",")),
                    " has a decimal comma, write a point: ", excerpt(pair.joined(".")), ".",
                    pair.after.size() == 3 ? " Thousands take no separator." : "");
  return {};
}

void check_digit_groups(const std::vector<std::string> &items) {
  for (std::size_t i = 1; i < items.size(); ++i)
    if (is_digit(items[i - 1].back()) && items[i][0] == '0' && is_digit(items[i][1]))
      throw InputError(excerpt(items[i - 1] + "," + items[i]) +
                       " looks like one number with a decimal comma or a thousands separator. "
                       "Decimals take a point, and thousands no separator.");
}

void check_decimal_commas(const std::string &text, const std::vector<std::string> &items,
                          const Warn &warn) {
  check_digit_groups(items);
  // Whoever writes decimal points means commas as separators.
  if (text.find('.') != std::string::npos)
    return;
  const std::vector<std::size_t> commas = positions_of(text, ',');
  const bool some_spaced = std::any_of(commas.begin(), commas.end(),
                                       [&](std::size_t at) { return text[at + 1] == ' '; });
  // `1,2,3` is a list.
  if (commas.size() > 1 && !some_spaced)
    return;
  for (const std::size_t at : commas) {
    const DigitPair pair = digits_around(text, at);
    if (!pair.could_be_decimal() || (pair.after == "0" && !some_spaced))
      continue;
    // As in `1,2, 3`, in `0,1` and in `2,25`, but not in `5,5`.
    const bool is_likely_decimal = some_spaced || pair.before == "0" ||
                                   (pair.after.back() == '5' && pair.after != pair.before);
    if (is_likely_decimal)
      throw InputError(
          concat(excerpt(pair.joined(",")), " may have a decimal comma. ", both_corrections(pair)));
    warn(concat(excerpt(text), " is read as two values, not as one with a decimal comma. ",
                both_corrections(pair)));
  }
}

} // namespace saltus::input
