#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace saltus {

/// The names of nested subsections, outermost first. Empty for the top level.
using SectionPath = std::vector<std::string>;

/// Where the user wrote something: a line of a file or, with no file, the command line.
struct Origin {
  std::filesystem::path file;
  int line = 0;

  /// "heat.prm:12:" or "--set"
  std::string text() const;
};

/// `set name = value`
struct Setting {
  SectionPath section;
  std::string name;
  std::string value;
  Origin origin;
};

/// The line `subsection name`. The name is the last entry of `section`.
struct Opening {
  SectionPath section;
  Origin origin;
};

/// What a parameter file and its includes say, in order.
struct Statements {
  std::vector<Setting> settings;
  std::vector<Opening> openings;
};

/// Returns the bytes of a file, or throws InputError with the reason alone.
using FileReader = std::function<std::string(const std::filesystem::path &)>;

/// The FileReader for the disk. Refuses what is too large or no regular file.
std::string read_parameter_file(const std::filesystem::path &file);

/// Parses a parameter file and those it includes. Throws InputError with file and line.
Statements read_statements(const std::filesystem::path &file, const FileReader &read_file);

/// Reads `Section/Name=value`.
Setting parse_override(const std::string &text);

} // namespace saltus
