#include "unknown_names.h"

#include "names.h"
#include <saltus/input/characters.h>

#include <saltus/base/text.h>

#include <algorithm>

namespace saltus::input {
namespace {

/// A declared parameter or subsection, and the subsection that holds it.
struct Known {
  SectionPath section;
  std::string name;
};

void add_once(std::vector<std::string> &words, const std::string &word) {
  if (std::find(words.begin(), words.end(), word) == words.end())
    words.push_back(word);
}

std::string where(const SectionPath &section) {
  return section.empty() ? "at the top level" : "in subsection " + full_name(section);
}

std::vector<std::string> names_in(const SectionPath &section, const std::vector<Known> &known) {
  std::vector<std::string> names;
  for (const Known &each : known)
    if (key(each.section) == key(section))
      add_once(names, each.name);
  return names;
}

/// Where else the name is known, or nothing.
std::string homes_of(const std::string &name, const std::vector<Known> &known) {
  std::vector<std::string> homes;
  for (const Known &each : known)
    if (key(each.name) == key(name) && homes.size() < 4)
      add_once(homes, where(each.section));
  return join(homes, " or ");
}

std::string advice(const SectionPath &section, const std::string &name,
                   const std::vector<Known> &known) {
  const std::vector<std::string> siblings = names_in(section, known);
  std::string near = suggestion(name, siblings);
  if (const std::string homes = homes_of(name, known); !homes.empty())
    return " It belongs " + homes + "." + near;
  if (!near.empty())
    return near;
  std::vector<std::string> all;
  all.reserve(known.size());
  for (const Known &each : known)
    all.push_back(each.name);
  if (const auto far = closest(name, all))
    near = concat(" Did you mean '", *far, "', which belongs ", homes_of(*far, known), "?");
  return near +
         (siblings.empty() ? " There are none here." : " Known here: " + join(siblings) + ".");
}

/// Advice for what looks like `Boundary NAMES`, or nothing.
std::string advice_on_keyword(const SectionPath &section, const std::vector<Known> &subsections) {
  const auto [word, names] = first_word(section.back());
  for (const Known &model : subsections) {
    const auto [keyword, rest] = first_word(model.name);
    if (rest != names_placeholder || !closest(word, {keyword}))
      continue;
    if (key(model.section) != key(parent(section)))
      return concat(" '", model.name, "' belongs ", where(model.section), ".");
    if (name_list(names).empty())
      return concat(" Say where it applies: 'subsection ", keyword,
                    " all', or names in place of all.");
    return concat(" Did you mean ", excerpt(concat(keyword, " ", names)), "?");
  }
  return {};
}

} // namespace

void reject_unknown_names(const Document &document,
                          const std::map<std::string, SectionPath> &sections) {
  std::vector<Known> subsections;
  subsections.reserve(sections.size());
  for (const auto &[ignored, section] : sections)
    subsections.push_back({parent(section), section.back()});
  std::vector<Known> parameters;
  for (const Declaration &declaration : document.declarations())
    parameters.push_back({declaration.section, declaration.name});
  const auto is_known = [&](const SectionPath &section) {
    return section.empty() || sections.contains(key(section));
  };

  constexpr std::size_t most_listed = 10;
  std::vector<std::string> problems;
  std::size_t count = 0;
  for (const Opening &opening : document.statements().openings) {
    const SectionPath &section = opening.section;
    if (is_known(section) || !is_known(parent(section)) || ++count > most_listed)
      continue;
    const std::string on_keyword = advice_on_keyword(section, subsections);
    problems.push_back(concat(
        opening.origin.text(), " there is no subsection ", excerpt(section.back()), " ",
        where(parent(section)), ".",
        on_keyword.empty() ? advice(parent(section), section.back(), subsections) : on_keyword));
  }
  for (const Setting &setting : document.statements().settings)
    if (is_known(setting.section) &&
        document.declaration(setting.section, setting.name) == nullptr && ++count <= most_listed)
      problems.push_back(concat(setting.origin.text(), " there is no parameter ",
                                excerpt(setting.name), " ", where(setting.section), ".",
                                advice(setting.section, setting.name, parameters)));
  if (count > most_listed)
    problems.push_back(concat("Further unknown names: ", count - most_listed, "."));
  if (count > 0)
    throw InputError(join(problems, "\n"));
}

} // namespace saltus::input
