#pragma once

#include <string>
#include <vector>

namespace saltus {

/// What a solving command does with the checkpoints in its output directory.
enum class StartMode { anew, resume, resume_if_possible };

struct CommandLine {
  /// Throws InputError for words that make no command.
  explicit CommandLine(const std::vector<std::string> &words);

  /// Whether the command is one of those that write an output directory.
  bool solves() const {
    return command == "run" || command == "converge" || command == "analyze" || command == "sweep";
  }

  /// Also "help" or "version".
  std::string command;
  std::vector<std::string> arguments;
  std::vector<std::string> overrides;
  /// Each is NAME=VALUES.
  std::vector<std::string> variations;
  StartMode start = StartMode::anew;
  bool markdown = false;
};

extern const char *const usage_text;

} // namespace saltus
