#pragma once

#include <string>
#include <vector>

namespace saltus {

/// What a solving command does with the checkpoints in its output directory.
enum class StartMode {
  anew,
  /// --resume
  resume,
  /// --continue
  resume_if_possible
};

/// The program's arguments, parsed.
struct CommandLine {
  /// Throws InputError for words that make no command.
  explicit CommandLine(const std::vector<std::string> &words);

  /// Whether the command is one of those that write an output directory.
  bool solves() const {
    return command == "run" || command == "converge" || command == "analyze" || command == "sweep";
  }

  /// The name of the command in lower case, or "help" or "version".
  std::string command;
  /// The words after the command that are no options.
  std::vector<std::string> arguments;
  /// From --set: each is Section/Name=VALUE.
  std::vector<std::string> overrides;
  /// From --vary: each is NAME=VALUES.
  std::vector<std::string> variations;
  StartMode start = StartMode::anew;
  bool markdown = false;
};

extern const char *const usage_text;

} // namespace saltus
