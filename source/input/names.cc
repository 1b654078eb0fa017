#include "names.h"

#include <saltus/base/assertions.h>
#include <saltus/base/text.h>
#include <saltus/input/characters.h>

#include <algorithm>
#include <cstdlib>

namespace saltus::input {

std::string key(const std::string &name) {
  return join(split(lower_case(single_spaced(plain_signs(name)))), ",");
}

std::string key(const SectionPath &section, const std::string &name) {
  std::string text;
  for (const std::string &part : section)
    text += key(part) + '\n';
  return text + key(name);
}

std::string full_name(const SectionPath &section, const std::string &name) {
  return join(name.empty() ? section : child(section, name), "/");
}

SectionPath parent(const SectionPath &section) {
  SALTUS_ASSERT(!section.empty());
  return {section.begin(), section.end() - 1};
}

SectionPath child(SectionPath section, const std::string &name) {
  section.push_back(name);
  return section;
}

std::pair<std::string, std::string> first_word(const std::string &text) {
  const std::size_t end = std::min(text.find(' '), text.size());
  return {text.substr(0, end), trimmed(text.substr(end))};
}

std::vector<std::string> name_list(const std::string &text) {
  std::vector<std::string> names;
  std::string name;
  bool in_quotes = false;
  const auto end_name = [&] {
    if (name = unquoted(trimmed(name)); !name.empty())
      names.push_back(std::exchange(name, {}));
  };
  for (const char c : text) {
    in_quotes = in_quotes != (c == '"');
    if (c == ',' && !in_quotes)
      end_name();
    else
      name += c;
  }
  end_name();
  return names;
}

std::filesystem::path resolved_path(const std::string &text, const Origin &origin) {
  std::string name = unquoted(text);
  if (name.empty())
    return {};
  if (const char *home = std::getenv("HOME"); home != nullptr && name.starts_with("~/"))
    name.replace(0, 1, home);
  const std::filesystem::path directory = origin.file.parent_path();
  // A backslash is Windows's separator, unless a file really has one in its name.
  if (std::error_code ignored; !std::filesystem::exists(directory / name, ignored))
    std::replace(name.begin(), name.end(), '\\', '/');
  return directory / name;
}

} // namespace saltus::input
