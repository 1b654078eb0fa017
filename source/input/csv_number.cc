#include "csv_number.h"

#include <saltus/input/characters.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

namespace saltus::input {
namespace {

std::optional<double> plain_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value))
    return {};
  return value;
}

/// Whether the text is one to three digits, and then groups of three that each follow a `mark`.
bool is_grouped(std::string_view text, char mark) {
  text.remove_prefix(text.starts_with('-') ? 1 : 0);
  if (text.size() < 5 || text.size() % 4 == 0 || text[0] == '0')
    return false;
  for (std::size_t i = 0; i < text.size(); ++i)
    if ((text.size() - i) % 4 == 0 ? text[i] != mark : !is_digit(text[i]))
      return false;
  return true;
}

} // namespace

std::optional<CsvNumber> read_csv_number(std::string_view cell) {
  if (const std::optional<double> value = plain_number(cell))
    return CsvNumber{*value, cell.find('.') != std::string_view::npos ? '.' : '\0',
                     is_grouped(cell, '.')};
  std::string text = plain_signs(std::string(cell));
  text.erase(0, text.starts_with('+') && !text.starts_with("+-") ? 1 : 0);
  std::ranges::replace_if(
      text, [](char c) { return c == 'D' || c == 'd'; }, 'e');

  // The decimal mark is the last one, unless it comes more than once.
  std::size_t last = text.find_last_of(".,");
  if (last != std::string::npos && text.find(text[last]) != last)
    last = std::string::npos;
  CsvNumber number{.mark = last != std::string::npos ? text[last] : '\0'};
  number.may_be_grouped = number.mark != 0 && is_grouped(text, number.mark);
  std::string whole = text.substr(0, last);
  for (const char group_mark : {'.', ',', ' ', '\''})
    if (is_grouped(whole, group_mark))
      std::erase(whole, group_mark);
  const auto value = plain_number(number.mark != 0 ? whole + "." + text.substr(last + 1) : whole);
  number.value = value.value_or(0);
  return value ? std::optional(number) : std::nullopt;
}

} // namespace saltus::input
