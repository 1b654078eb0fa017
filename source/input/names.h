#pragma once

#include <saltus/input/statements.h>

#include <string>
#include <utility>
#include <vector>

/// How the names of subsections, parameters and files are compared and resolved.
namespace saltus::input {

/// Stands for the user's names in the model of `subsection Boundary NAMES`.
constexpr const char *names_placeholder = "NAMES";

/// What names are compared by: it is equal for those that differ only in letter case, spacing and
/// typography.
std::string key(const std::string &name);
/// The key of a parameter or, with an empty name, of a subsection.
std::string key(const SectionPath &section, const std::string &name = "");

/// "Time/bdf/Order"
std::string full_name(const SectionPath &section, const std::string &name = "");

/// The subsection around one that is not the top level.
SectionPath parent(const SectionPath &section);
SectionPath child(SectionPath section, const std::string &name);

/// The first word, and the trimmed rest.
std::pair<std::string, std::string> first_word(const std::string &text);

/// Splits at commas outside double quotes, and drops the quotes, straight or curly, and the empty
/// items. No library function has these rules.
std::vector<std::string> name_list(const std::string &text);

/// The file that `text` names at `origin`.
std::filesystem::path resolved_path(const std::string &text, const Origin &origin);

} // namespace saltus::input
