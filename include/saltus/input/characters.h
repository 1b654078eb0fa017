#pragma once

#include <string>

/// Text as editors save it and as it comes out of a PDF.
namespace saltus::input {

/// What decoded() makes of tabs.
enum class Tabs { as_spaces, kept };

/// Converts UTF-8, UTF-16, UTF-32 or Windows-1252 to UTF-8. Every line ending becomes a line feed
/// and every kind of space a plain one; characters of no width go. Throws InputError if the bytes
/// are not text.
std::string decoded(const std::string &bytes, Tabs tabs = Tabs::as_spaces);

/// Writes typographic signs, superscripts and ligatures in ASCII. Not for paths.
std::string plain_signs(const std::string &text);

/// The text without the straight or curly quotes around it, if any.
std::string unquoted(const std::string &text);

/// The text trimmed, and with each run of spaces as one.
std::string single_spaced(const std::string &text);

/// The text in quotes, and cut short if it is long: for messages.
std::string excerpt(const std::string &text);

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Whether a character can be part of a name in a formula.
constexpr bool is_word_character(char c) {
  return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/// Whether the text can be a name in a formula: word characters only, and no digit first.
bool is_identifier(const std::string &text);

/// Whether `word` stands in the text, and not as part of a longer name.
bool has_word(const std::string &text, const std::string &word);

} // namespace saltus::input
