#include <saltus/input/characters.h>

#include <saltus/base/error.h>
#include <saltus/base/text.h>

#include <boost/locale/utf.hpp>

#include <algorithm>
#include <iterator>
#include <string_view>
#include <utility>

namespace saltus::input {
namespace {

namespace utf = boost::locale::utf;
using namespace std::string_view_literals;

bool is_among(char32_t c, std::u32string_view set) { return set.find(c) != std::string::npos; }

void append(std::string &text, char32_t c) {
  utf::utf_traits<char>::encode(c, std::back_inserter(text));
}

[[noreturn]] void reject_binary() {
  throw InputError("this is not plain text, or it is damaged. Save the parameters as plain text.");
}

/// Decodes UTF-8. A byte that is not UTF-8 is read as Windows-1252, which contains Latin-1.
std::u32string from_narrow(const std::string &bytes) {
  constexpr std::u32string_view windows_1252_from_0x80 = U"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";
  std::u32string text;
  for (auto next = bytes.begin(); next != bytes.end();) {
    const auto start = next;
    char32_t c = utf::utf_traits<char>::decode(next, bytes.end());
    if (c == utf::illegal || c == utf::incomplete) {
      c = static_cast<unsigned char>(*start);
      c = c - 0x80 < windows_1252_from_0x80.size() ? windows_1252_from_0x80[c - 0x80] : c;
      next = start + 1;
    }
    text += c;
  }
  return text;
}

/// Decodes UTF-16 or UTF-32, according to the size of Unit.
template <typename Unit>
std::u32string from_wide(const std::string &bytes, bool big_endian) {
  if (bytes.size() % sizeof(Unit) != 0)
    reject_binary();
  std::basic_string<Unit> units(bytes.size() / sizeof(Unit), 0);
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const std::size_t place = big_endian ? sizeof(Unit) - 1 - i % sizeof(Unit) : i % sizeof(Unit);
    units[i / sizeof(Unit)] |=
        static_cast<Unit>(char32_t{static_cast<unsigned char>(bytes[i])} << (8 * place));
  }
  std::u32string text;
  for (auto next = units.cbegin(); next != units.cend();) {
    text += utf::utf_traits<Unit>::decode(next, units.cend());
    if (!utf::is_valid_codepoint(text.back()))
      reject_binary();
  }
  return text;
}

/// The first character is a byte-order mark or Latin, so its zero bytes give the encoding away.
std::u32string code_points_of(const std::string &bytes) {
  const auto zero = [&](std::size_t i) { return i < bytes.size() && bytes[i] == 0; };
  if (zero(0) && zero(1))
    return from_wide<char32_t>(bytes, true);
  if (zero(2) && zero(3))
    return from_wide<char32_t>(bytes, false);
  if (zero(0) || bytes.starts_with("\xFE\xFF"))
    return from_wide<char16_t>(bytes, true);
  if (zero(1) || bytes.starts_with("\xFF\xFE"))
    return from_wide<char16_t>(bytes, false);
  return from_narrow(bytes);
}

/// Typographic characters, and the ASCII for any of them.
constexpr std::pair<std::u32string_view, const char *> ascii_signs[] = {
    {U"\u2212\u2010\u2011\u2012\u2013\u2014\uFE63", "-"},
    {U"×·⋅∗∙", "*"},
    {U"÷∕⁄", "/"},
    {U"ˆ", "^"},
    {U"≤⩽", "<="},
    {U"≥⩾", ">="},
    {U"≠", "!="},
    {U"π", "pi"},
    {U"ﬀ", "ff"},
    {U"ﬁ", "fi"},
    {U"ﬂ", "fl"},
    {U"ﬃ", "ffi"},
    {U"ﬄ", "ffl"}};

constexpr std::u32string_view superscripts = U"⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻";

/// Whether character i is a raised dot between digits that may be a decimal point: `0·5` may be a
/// half, whereas `2·10^3` is a product.
bool may_be_decimal_point(const std::u32string &text, std::size_t i) {
  constexpr std::u32string_view digits = U"0123456789";
  if (!is_among(text[i], U"·⋅∙") || i == 0 || !is_among(text[i - 1], digits) ||
      !is_among(text[i + 1], digits))
    return false;
  return text.compare(i + 1, 2, U"10") != 0 ||
         !(is_among(text[i + 3], U"^ˆ") || is_among(text[i + 3], superscripts));
}

} // namespace

std::string decoded(const std::string &bytes, Tabs tabs) {
  // U+001A is the end-of-file mark of DOS. A soft hyphen stays, as it may stand for a minus.
  constexpr auto invisible = U"\uFEFF\u200B\u200C\u200D\u200E\u200F\u2060\u2061\x1A"sv;
  constexpr auto spaces = U"\t\f\v\u00A0\u202F\u205F\u3000"sv;
  // The first and the last of Unicode's typographic spaces.
  constexpr char32_t en_quad = 0x2000, hair_space = 0x200A;
  std::string text;
  char32_t previous = 0;
  for (const char32_t c : code_points_of(bytes)) {
    if ((c >= ' ' && c <= '~') || (c == '\t' && tabs == Tabs::kept))
      text += static_cast<char>(c);
    else if (is_among(c, U"\n\r\u0085\u2028\u2029"))
      text += c == '\n' && previous == '\r' ? "" : "\n";
    else if (is_among(c, spaces) || (c >= en_quad && c <= hair_space))
      text += ' ';
    else if (is_among(c, invisible))
      continue;
    else if (c < ' ')
      reject_binary();
    else
      append(text, c);
    previous = c;
  }
  return text;
}

std::string plain_signs(const std::string &text) {
  if (std::all_of(text.begin(), text.end(), [](unsigned char c) { return c < 0x80; }))
    return text;
  const std::u32string wide = from_narrow(text);
  std::string plain;
  for (std::size_t i = 0; i < wide.size(); ++i) {
    const char32_t c = wide[i];
    const auto *sign = std::find_if(std::begin(ascii_signs), std::end(ascii_signs),
                                    [&](const auto &each) { return is_among(c, each.first); });
    if (is_among(c, superscripts)) {
      plain += i > 0 && is_among(wide[i - 1], superscripts) ? "" : "^(";
      plain += "0123456789+-"[superscripts.find(c)];
      plain += is_among(wide[i + 1], superscripts) ? "" : ")";
    } else if (sign != std::end(ascii_signs) && !may_be_decimal_point(wide, i)) {
      plain += sign->second;
    } else {
      // East Asian text has full-width copies of the ASCII characters from ! to ~.
      constexpr char32_t first_full_width = 0xFF01, last_full_width = 0xFF5E;
      const bool full_width = c >= first_full_width && c <= last_full_width;
      append(plain, full_width ? c - first_full_width + '!' : c);
    }
  }
  return plain;
}

std::string unquoted(const std::string &text) {
  constexpr std::pair<std::string_view, std::string_view> quotes[] = {
      {"\"", "\""}, {"'", "'"}, {"“", "”"}, {"”", "”"}, {"„", "“"}, {"‘", "’"}};
  for (const auto &[open, close] : quotes)
    if (text.starts_with(open) && text.size() >= open.size() + close.size() &&
        text.find(close, open.size()) == text.size() - close.size())
      return text.substr(open.size(), text.size() - open.size() - close.size());
  return text;
}

/// Boost's trim_all would merge tabs and line feeds too.
std::string single_spaced(const std::string &text) {
  std::string result = trimmed(text);
  const auto both_spaces = [](char a, char b) { return a == ' ' && b == ' '; };
  result.erase(std::unique(result.begin(), result.end(), both_spaces), result.end());
  return result;
}

std::string excerpt(const std::string &text) {
  constexpr std::size_t max_quoted_bytes = 60;
  if (text.size() <= max_quoted_bytes)
    return "'" + text + "'";
  // The cut must not fall inside a UTF-8 character.
  std::size_t length = max_quoted_bytes;
  while (length > 0 && utf::utf_traits<char>::is_trail(text[length]))
    --length;
  return "'" + text.substr(0, length) + "...'";
}

bool is_identifier(const std::string &text) {
  return !text.empty() && !is_digit(text[0]) && std::ranges::all_of(text, is_word_character);
}

bool has_word(const std::string &text, const std::string &word) {
  for (auto at = text.find(word); at != std::string::npos; at = text.find(word, at + 1))
    if ((at == 0 || !is_word_character(text[at - 1])) && !is_word_character(text[at + word.size()]))
      return true;
  return false;
}

} // namespace saltus::input
