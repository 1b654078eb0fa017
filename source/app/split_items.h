#pragma once

#include <string>
#include <vector>

namespace saltus {

/// Splits at the separators that stand outside parentheses and quotes, and drops the quotes.
inline std::vector<std::string> split_items(const std::string &text,
                                            const std::string &separators) {
  std::vector<std::string> items(1);
  int depth = 0;
  bool quoted = false;
  for (const char c : text) {
    if (c == '(')
      ++depth;
    else if (c == ')')
      --depth;
    if (c == '"')
      quoted = !quoted;
    else if (depth == 0 && !quoted && separators.find(c) != std::string::npos)
      items.emplace_back();
    else
      items.back() += c;
  }
  return items;
}

} // namespace saltus
