#include <saltus/input/document.h>

#include "lists.h"
#include "names.h"
#include "unknown_names.h"

#include <saltus/base/log.h>
#include <saltus/base/text.h>
#include <saltus/input/characters.h>

#include <algorithm>
#include <set>
#include <utility>

namespace saltus {
namespace {

namespace fs = std::filesystem;
using namespace input;

template <typename T>
const T *look_up(const std::vector<T> &items, const std::map<std::string, std::size_t> &index,
                 const std::string &wanted) {
  const auto found = index.find(wanted);
  return found == index.end() ? nullptr : &items[found->second];
}

/// Whether `narrow` is like `Boundary left` and `wide` like `Boundary left, right`.
bool covers(const SectionPath &wide, const SectionPath &narrow) {
  const auto members = [](const SectionPath &section) {
    const auto [keyword, names] = first_word(section.back());
    std::set<std::string> keys;
    for (const std::string &name : name_list(names))
      keys.insert(key(child(parent(section), keyword), name));
    return keys;
  };
  const std::set<std::string> all = members(wide);
  const std::set<std::string> some = members(narrow);
  return !some.empty() && std::includes(all.begin(), all.end(), some.begin(), some.end());
}

} // namespace

Document::Document(fs::path file, const Statements &statements, const Overrides &overrides)
    : file_(std::move(file)) {
  for (const Opening &opening : statements.openings)
    add(opening);
  for (const Setting &setting : statements.settings)
    add(setting);
  for (const std::string &text : overrides)
    add_override(parse_override(text));
  warn_of_repeats();
}

std::shared_ptr<Document> Document::read(const fs::path &file, const Overrides &overrides,
                                         const FileReader &read_file) {
  return std::make_shared<Document>(Document(file, read_statements(file, read_file), overrides));
}

std::shared_ptr<Document> Document::from_text(const std::string &text, const Overrides &overrides) {
  const fs::path name = "input.prm";
  return read(name, overrides, [&](const fs::path &file) {
    return file == name ? text : read_parameter_file(file);
  });
}

std::shared_ptr<Document> Document::with(const Overrides &overrides) const {
  return std::make_shared<Document>(Document(file_, statements_, overrides));
}

void Document::add(const Setting &setting) {
  setting_indices_[key(setting.section, setting.name)] = statements_.settings.size();
  statements_.settings.push_back(setting);
}

void Document::add(const Opening &opening) {
  if (opening_indices_.try_emplace(key(opening.section), statements_.openings.size()).second)
    statements_.openings.push_back(opening);
}

/// Writes the list of constants anew, so that later ones follow the changed one.
void Document::override_constant(const Setting &constant) {
  const Setting *list = setting({}, "Constants");
  const std::string text = list != nullptr ? as_comma_list(list->value) : "";
  const std::string place = concat("--set Constants/", constant.name, ": ");
  std::vector<std::string> items;
  try {
    items = formula_list(text);
  } catch (const InputError &) {
    return; // Reading the list reports this with its place.
  }
  std::vector<std::string> names;
  for (const std::string &item : items)
    names.push_back(trimmed(item.substr(0, item.find('='))));
  const auto named = std::ranges::find(names, constant.name);
  if (named == names.end())
    throw InputError(concat(place, "there is no such constant.", suggestion(constant.name, names),
                            names.empty() ? " Define it in Constants first."
                                          : " There are: " + join(names) + "."));
  if (constant.value.empty() || formula_list(constant.value).size() != 1)
    throw InputError(concat(place, "give one value.", decimal_comma_hint(constant.value)));
  items[named - names.begin()] = constant.name + " = " + constant.value;
  add(Setting{{}, "Constants", join(items), constant.origin});
}

void Document::add_override(const Setting &setting) {
  if (key(setting.section) == key(SectionPath{"Constants"}))
    return override_constant(setting);
  SectionPath section;
  for (const std::string &name : setting.section) {
    section.push_back(name);
    if (opening(section) == nullptr) {
      inherit_from_wider(section);
      add(Opening{section, setting.origin});
    }
  }
  add(setting);
}

/// An override for one of several regions that share a subsection keeps their other settings.
void Document::inherit_from_wider(const SectionPath &section) {
  const std::vector<Opening> &openings = statements_.openings;
  const auto wider = std::find_if(openings.rbegin(), openings.rend(), [&](const Opening &other) {
    return covers(other.section, section);
  });
  if (wider == openings.rend())
    return;
  const std::string source = key(wider->section);
  // The loop is over a copy, as add() appends to the settings.
  for (const Setting &setting : std::vector(statements_.settings))
    if (key(setting.section) == source)
      add(Setting{section, setting.name, setting.value, setting.origin});
}

void Document::warn_of_repeats() {
  std::map<std::pair<std::string, fs::path>, int> last_lines;
  for (const Setting &setting : statements_.settings) {
    const Origin &origin = setting.origin;
    int &line = last_lines[{key(setting.section, setting.name), origin.file}];
    // A file that is included twice repeats its lines, which is no mistake.
    if (line != 0 && line < origin.line)
      warn(concat(origin.text(), " ", full_name(setting.section, setting.name),
                  " is set twice: this line replaces line ", line, "."));
    line = origin.line;
  }
}

void Document::finish() {
  reject_unknown_names(*this, declared_sections_);
  finished_ = true;
  for (const std::string &text : std::exchange(deferred_warnings_, {}))
    log::warn(text);
}

const Setting *Document::setting(const SectionPath &section, const std::string &name) const {
  return look_up(statements_.settings, setting_indices_, key(section, name));
}

const Opening *Document::opening(const SectionPath &section) const {
  return look_up(statements_.openings, opening_indices_, key(section));
}

const Declaration *Document::declaration(const SectionPath &section,
                                         const std::string &name) const {
  return look_up(declarations_, declaration_indices_, key(section, name));
}

void Document::declare(const Declaration &declaration) {
  const auto [entry, is_new] =
      (declaration.is_model ? model_indices_ : declaration_indices_)
          .try_emplace(key(declaration.section, declaration.name), declarations_.size());
  if (is_new) {
    declarations_.push_back(declaration);
  } else if (declaration.in_use) {
    Declaration &first = declarations_[entry->second];
    first.value = declaration.value;
    first.is_set = declaration.is_set;
    first.in_use = true;
  }
}

void Document::declare_section(const SectionPath &section) {
  for (SectionPath path = section; !path.empty(); path.pop_back())
    declared_sections_.try_emplace(key(path), path);
}

void Document::mark_unused(const SectionPath &section, const std::string &name) {
  if (const auto entry = declaration_indices_.find(key(section, name));
      entry != declaration_indices_.end())
    declarations_[entry->second].in_use = false;
}

void Document::mark_derived_if_unset(const SectionPath &section, const std::string &name,
                                     bool is_model) {
  const auto &indices = is_model ? model_indices_ : declaration_indices_;
  declarations_[indices.at(key(section, name))].derived_if_unset = true;
}

void Document::warn(const std::string &text) {
  if (finished_)
    log::warn(text);
  else
    deferred_warnings_.push_back(text);
}

} // namespace saltus
