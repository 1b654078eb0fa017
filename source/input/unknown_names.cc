#include "unknown_names.h"

#include "names.h"

#include <saltus/base/text.h>
#include <saltus/input/characters.h>

#include <algorithm>

namespace saltus::input {
namespace {

/// These keep a message short enough to read.
constexpr std::size_t max_listed_sections = 4;
constexpr std::size_t max_listed_problems = 10;

/// A declared parameter or subsection, and the subsection that holds it.
struct DeclaredName {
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

std::vector<std::string> names_in(const SectionPath &section,
                                  const std::vector<DeclaredName> &known) {
  std::vector<std::string> names;
  for (const DeclaredName &each : known)
    if (key(each.section) == key(section))
      add_once(names, each.name);
  return names;
}

/// Where a name is declared, as in "in subsection Mesh or at the top level". Empty if nowhere.
std::string sections_declaring(const std::string &name, const std::vector<DeclaredName> &known) {
  std::vector<std::string> sections;
  for (const DeclaredName &each : known)
    if (key(each.name) == key(name) && sections.size() < max_listed_sections)
      add_once(sections, where(each.section));
  return join(sections, " or ");
}

/// Sentences on what an unknown name may have meant: the same name in another subsection, a similar
/// one here, or a similar one elsewhere.
std::string advice(const SectionPath &section, const std::string &name,
                   const std::vector<DeclaredName> &known) {
  const std::vector<std::string> siblings = names_in(section, known);
  std::string guess = suggestion(name, siblings);
  if (const std::string sections = sections_declaring(name, known); !sections.empty())
    return " It belongs " + sections + "." + guess;
  if (!guess.empty())
    return guess;
  std::vector<std::string> all;
  all.reserve(known.size());
  for (const DeclaredName &each : known)
    all.push_back(each.name);
  if (const auto elsewhere = closest(name, all))
    guess = concat(" Did you mean '", *elsewhere, "', which belongs ",
                   sections_declaring(*elsewhere, known), "?");
  return guess +
         (siblings.empty() ? " There are none here." : " Known here: " + join(siblings) + ".");
}

/// Advice for what looks like `Boundary NAMES`, or nothing.
std::string advice_on_keyword(const SectionPath &section,
                              const std::vector<DeclaredName> &subsections) {
  const auto [word, names] = first_word(section.back());
  for (const DeclaredName &model : subsections) {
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
  std::vector<DeclaredName> subsections;
  subsections.reserve(sections.size());
  for (const auto &[ignored, section] : sections)
    subsections.push_back({parent(section), section.back()});
  std::vector<DeclaredName> parameters;
  for (const Declaration &declaration : document.declarations())
    parameters.push_back({declaration.section, declaration.name});
  const auto is_known = [&](const SectionPath &section) {
    return section.empty() || sections.contains(key(section));
  };

  std::vector<std::string> problems;
  std::size_t count = 0;
  for (const Opening &opening : document.statements().openings) {
    const SectionPath &section = opening.section;
    if (is_known(section) || !is_known(parent(section)) || ++count > max_listed_problems)
      continue;
    const std::string on_keyword = advice_on_keyword(section, subsections);
    problems.push_back(concat(
        opening.origin.text(), " there is no subsection ", excerpt(section.back()), " ",
        where(parent(section)), ".",
        on_keyword.empty() ? advice(parent(section), section.back(), subsections) : on_keyword));
  }
  for (const Setting &setting : document.statements().settings)
    if (is_known(setting.section) &&
        document.declaration(setting.section, setting.name) == nullptr &&
        ++count <= max_listed_problems)
      problems.push_back(concat(setting.origin.text(), " there is no parameter ",
                                excerpt(setting.name), " ", where(setting.section), ".",
                                advice(setting.section, setting.name, parameters)));
  if (count > max_listed_problems)
    problems.push_back(concat("Further unknown names: ", count - max_listed_problems, "."));
  if (count > 0)
    throw InputError(join(problems, "\n"));
}

} // namespace saltus::input
