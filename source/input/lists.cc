#include "lists.h"

#include "characters.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>

#include <algorithm>

namespace saltus::input {
namespace {

std::vector<std::size_t> outside_brackets(const std::string &text, char separator) {
  std::vector<std::size_t> places;
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    depth += static_cast<int>(text[i] == '(') - static_cast<int>(text[i] == ')');
    if (text[i] == separator && depth == 0)
      places.push_back(i);
  }
  return places;
}

/// The digits on either side of a comma.
struct DigitPair {
  std::string before;
  std::string after;

  bool could_be_decimal() const { return !before.empty() && !after.empty(); }
  std::string joined(const char *separator) const { return before + separator + after; }
};

/// Leaves out digits that end a name, such as `k1`.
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

std::string both_mends(const DigitPair &pair) {
  return concat("Write ", excerpt(pair.joined(".")), " for one number, or ",
                excerpt(pair.joined(", ")), " for two.");
}

} // namespace

std::vector<std::string> formula_list(const std::string &text, char separator) {
  std::vector<std::string> items;
  std::size_t start = 0;
  for (const std::size_t end : outside_brackets(text, separator)) {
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

std::vector<std::string> tuple(const std::string &text) {
  std::vector<std::string> items = formula_list(text);
  const bool bracketed = (text.starts_with('(') && text.ends_with(')') && items.size() == 1) ||
                         (text.starts_with('[') && text.ends_with(']'));
  // In `(0,5)` the brackets may as well enclose a number.
  if (!bracketed || !decimal_comma_hint(text).empty())
    return items;
  std::vector<std::string> inner = formula_list(text.substr(1, text.size() - 2));
  return inner.size() > 1 ? inner : items;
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
  const std::vector<std::size_t> commas = outside_brackets(text, ',');
  const bool some_spaced = std::any_of(commas.begin(), commas.end(),
                                       [&](std::size_t at) { return text[at + 1] == ' '; });
  if (commas.size() > 1 && !some_spaced)
    return;
  for (const std::size_t at : commas) {
    const DigitPair pair = digits_around(text, at);
    if (!pair.could_be_decimal() || (pair.after == "0" && !some_spaced))
      continue;
    if (some_spaced || pair.before == "0" ||
        (pair.after.back() == '5' && pair.after != pair.before))
      throw InputError(
          concat(excerpt(pair.joined(",")), " may have a decimal comma. ", both_mends(pair)));
    warn(concat(excerpt(text), " is read as two values, not as one with a decimal comma. ",
                both_mends(pair)));
  }
}

} // namespace saltus::input
