#include <saltus/output/csv_table.h>

#include <array>
#include <charconv>
#include <cmath>

namespace saltus::csv {

std::string cell(double value) {
  if (!std::isfinite(value))
    return {};
  std::array<char, 32> digits{};
  // Below this, doubles hold all whole numbers, which are written without an exponent.
  constexpr double largest_whole = 1e15;
  const bool is_whole = std::abs(value) < largest_whole && value == std::round(value);
  char *const last = digits.data() + digits.size();
  return {digits.data(),
          (is_whole ? std::to_chars(digits.data(), last, static_cast<long long>(value))
                    : std::to_chars(digits.data(), last, value))
              .ptr};
}

std::string cell(const std::string &text) {
  double number = 0;
  const char *const end = text.data() + text.size();
  const bool is_number =
      std::from_chars(text.data(), end, number).ptr == end && std::isfinite(number);
  const bool looks_like_formula = text.find_first_of("=+-@\t\r") == 0 && !is_number;
  std::string safe = looks_like_formula ? "'" + text : text;
  if (safe.find_first_of(",;\"\r\n") == std::string::npos)
    return safe;
  std::string quoted = "\"";
  for (const char c : safe)
    quoted.append(c == '"' ? 2 : 1, c == '\n' || c == '\r' ? ' ' : c);
  return quoted + '"';
}

std::vector<std::string> written_cells(const std::string &line) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (const char c : line) {
    quoted = quoted != (c == '"');
    if (c == ',' && !quoted)
      cells.emplace_back();
    else if (c != '\n' && c != '\r')
      cells.back() += c;
  }
  return cells;
}

} // namespace saltus::csv
