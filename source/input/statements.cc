// The syntax is that of deal.II's ParameterHandler. That class is not used because it refuses
// byte-order marks, other letter case, doubled spaces and formulas as numbers, forgets the line a
// value came from, crashes on an include cycle, and needs every parameter declared before it reads,
// whereas here the file itself names boundaries and the plugins that declare more.

#include <saltus/input/statements.h>

#include "names.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/input/characters.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>

namespace saltus {
namespace {

namespace fs = std::filesystem;
using namespace input;

// Limits that turn a wrong file or runaway includes into a message, not a long wait.
constexpr std::size_t max_bytes = 4'000'000;
constexpr std::size_t max_statements = 20'000;
constexpr std::size_t max_include_depth = 32;
constexpr std::size_t max_subsection_depth = 16;
/// The most characters in the name of a subsection together with those around it.
constexpr std::size_t max_name_length = 4000;

[[noreturn]] void reject(const Origin &origin, const std::string &problem) {
  throw InputError(concat(origin.text(), " ", problem));
}

/// The trimmed line up to its first # outside a pair of double quotes.
std::string without_comment(const std::string &line) {
  std::size_t at = line.find_first_of("#\"");
  while (at != std::string::npos && line[at] == '"') {
    const std::size_t closing = line.find('"', at + 1);
    at = line.find_first_of("#\"", (closing == std::string::npos ? at : closing) + 1);
  }
  return trimmed(line.substr(0, at));
}

/// One statement, and the number of the line on which it begins.
struct LogicalLine {
  std::string text;
  int number = 0;
};

/// The statements of a file: without comments and blank lines, and with continued lines joined.
std::vector<LogicalLine> logical_lines(const std::string &text, const fs::path &file) {
  std::vector<LogicalLine> lines;
  std::istringstream stream(text);
  bool continued = false;
  int number = 0;
  for (std::string written; std::getline(stream, written);) {
    ++number;
    std::string line = without_comment(written);
    if (line.empty() && (!continued || !trimmed(written).empty()))
      continue;
    if (!continued)
      lines.push_back({"", number});
    else if (const std::string start = lower_case(line);
             start == "end" || start.starts_with("subsection ") || start.starts_with("set "))
      reject({file, number}, "the line before ends in a backslash, which would make this statement "
                             "part of it. Remove the backslash.");
    continued = line.ends_with('\\');
    lines.back().text += line.substr(0, line.size() - (continued ? 1 : 0));
  }
  return lines;
}

std::string unknown_statement_message(const std::string &line) {
  if (line.starts_with("$MeshFormat"))
    return "this is a Gmsh mesh, not a parameter file. Name it in a .prm file.";
  if (line.starts_with("{\\rtf"))
    return "this file is rich text. Save it as plain text.";
  std::string hint = suggestion(first_word(line).first, {"set", "subsection", "end", "include"});
  if (hint.empty() && line.find('=') != std::string::npos)
    hint = " Write " + excerpt("set " + line) + ".";
  if (hint.empty())
    hint = " A comment starts with #, and a line that goes on ends in a backslash.";
  return excerpt(line) + " does not start with set, subsection, end or include." + hint;
}

/// Collects the statements of a parameter file and, recursively, of its includes.
class StatementParser {
public:
  explicit StatementParser(const FileReader &read_file) : read_file_(read_file) {}

  /// Appends a file's statements. `context` starts any message about the file as a whole.
  void read(const fs::path &file, const std::string &context) {
    const std::vector<LogicalLine> lines = logical_lines(load(file, context), file);
    std::vector<Origin> unclosed;
    include_stack_.push_back(file);
    for (const LogicalLine &line : lines)
      interpret(trimmed(line.text), {file, line.number}, unclosed);
    include_stack_.pop_back();
    if (!unclosed.empty())
      reject(unclosed.back(), concat("subsection ", excerpt(section_.back()),
                                     " has no end. Close it with a line 'end'."));
  }

  Statements statements;

private:
  std::string load(const fs::path &file, const std::string &context) {
    try {
      const std::string bytes = read_file_(file);
      bytes_read_ += bytes.size();
      if (bytes_read_ > max_bytes)
        throw InputError(concat("the input is larger than the limit of ", format_bytes(max_bytes),
                                ", includes counted."));
      return decoded(bytes);
    } catch (const InputError &error) {
      throw InputError(concat(context, file.string(), ": ", error.what()));
    }
  }

  /// Handles one statement. `unclosed` holds the subsections that this file has opened and not yet
  /// ended.
  void interpret(const std::string &line, const Origin &origin, std::vector<Origin> &unclosed) {
    if (++statement_count_ > max_statements)
      reject(origin, concat("the input has more than the limit of ", format_count(max_statements),
                            " statements, includes counted."));
    const auto [word, rest] = first_word(line);
    const std::string keyword = lower_case(word);
    if (keyword == "set") {
      set(rest, origin);
    } else if (keyword == "subsection") {
      open(single_spaced(rest), origin);
      unclosed.push_back(origin);
    } else if (keyword == "end") {
      if (!rest.empty())
        reject(origin, "'end' stands alone on its line. Remove " + excerpt(rest) + ".");
      if (unclosed.empty())
        reject(origin, "this 'end' closes no subsection of this file. Remove it.");
      unclosed.pop_back();
      section_.pop_back();
    } else if (keyword == "include") {
      include(resolved_path(rest, origin), origin);
    } else if (!line.empty()) {
      reject(origin, unknown_statement_message(line));
    }
  }

  void set(const std::string &text, const Origin &origin) {
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos || equals == 0)
      reject(origin, excerpt("set " + text) + " is not of the form 'set Name = value'.");
    statements.settings.push_back({section_, single_spaced(text.substr(0, equals)),
                                   trimmed(text.substr(equals + 1)), origin});
  }

  void open(const std::string &name, const Origin &origin) {
    if (name.empty())
      reject(origin, "this subsection has no name. Write 'subsection Name'.");
    section_.push_back(name);
    if (section_.size() > max_subsection_depth)
      reject(origin, concat("subsections are nested more than ", max_subsection_depth,
                            " deep. Close each with a line 'end'."));
    if (full_name(section_).size() > max_name_length)
      reject(origin, concat("the name of this subsection is longer than ", max_name_length,
                            " characters. Divide it into several."));
    statements.openings.push_back({section_, origin});
  }

  void include(const fs::path &file, const Origin &origin) {
    if (file.empty())
      reject(origin, "this include names no file. Write 'include other.prm'.");
    const auto same =
        std::find_if(include_stack_.begin(), include_stack_.end(), [&](const fs::path &other) {
          std::error_code ignored;
          return file == other || fs::equivalent(file, other, ignored);
        });
    if (same != include_stack_.end())
      reject(origin, concat("a file includes itself: ", join({same, include_stack_.end()}, " -> "),
                            " -> ", file.string(), ". Remove this include."));
    if (include_stack_.size() > max_include_depth)
      reject(origin, concat("includes are nested more than ", max_include_depth, " deep."));
    read(file, origin.text() + " cannot include ");
  }

  const FileReader &read_file_;
  /// The files being read, outermost first.
  std::vector<fs::path> include_stack_;
  /// The subsections that are open.
  SectionPath section_;
  std::size_t bytes_read_ = 0;
  std::size_t statement_count_ = 0;
};

std::vector<std::string> prm_files_beside(const fs::path &file) {
  std::vector<std::string> names;
  std::error_code ignored;
  for (const auto &entry : fs::directory_iterator("." / file.parent_path(), ignored))
    if (entry.path().extension() == ".prm")
      names.push_back(entry.path().filename());
  std::sort(names.begin(), names.end());
  return names;
}

} // namespace

std::string Origin::text() const {
  return file.empty() ? "--set" : concat(file.string(), ":", line, ":");
}

std::string read_parameter_file(const fs::path &file) {
  std::error_code error;
  const fs::file_status status = fs::status(file, error);
  if (status.type() == fs::file_type::not_found)
    throw InputError("there is no such file." +
                     suggestion(file.filename(), prm_files_beside(file)));
  if (error)
    throw InputError(error.message() + ".");
  if (!fs::is_regular_file(status))
    throw InputError(fs::is_directory(status)
                         ? "this is a directory. Name a .prm file."
                         : "this is a pipe or a device, which not every rank could read. Name a "
                           ".prm file.");
  const std::uintmax_t size = fs::file_size(file);
  if (size > max_bytes)
    throw InputError(concat("at ", format_bytes(static_cast<double>(size)),
                            " this is too large for a parameter file: the limit is ",
                            format_bytes(max_bytes), "."));
  std::string bytes(size, '\0');
  if (!std::ifstream(file, std::ios::binary).read(bytes.data(), static_cast<std::streamsize>(size)))
    throw InputError(concat("it cannot be read: ", std::strerror(errno), "."));
  return bytes;
}

Statements read_statements(const fs::path &file, const FileReader &read_file) {
  StatementParser parser(read_file);
  parser.read(file, "");
  return std::move(parser.statements);
}

Setting parse_override(const std::string &text) {
  try {
    std::string line = decoded(text);
    std::replace(line.begin(), line.end(), '\n', ' ');
    const std::size_t equals = line.find('=');
    SectionPath names = split(single_spaced(line.substr(0, equals)), '/');
    if (equals == std::string::npos || names.empty() || names.size() > max_subsection_depth ||
        std::count(names.begin(), names.end(), "") > 0)
      throw InputError("write --set 'Section/Name=value', in quotes.");
    return {parent(names), names.back(), trimmed(line.substr(equals + 1)), {}};
  } catch (const InputError &error) {
    throw InputError(concat("--set ", excerpt(text), ": ", error.what()));
  }
}

} // namespace saltus
