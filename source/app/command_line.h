#pragma once

#include <string>
#include <vector>

namespace saltus {

struct CommandLine {
  /// Throws InputError for words that make no command.
  explicit CommandLine(const std::vector<std::string> &words);

  /// Also "help" or "version".
  std::string command;
  std::vector<std::string> arguments;
  std::vector<std::string> overrides;
  bool resume = false;
  bool markdown = false;
};

extern const char *const usage_text;

} // namespace saltus
