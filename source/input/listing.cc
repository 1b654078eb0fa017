#include <saltus/input/listing.h>

#include "names.h"

#include <saltus/base/text.h>

#include <boost/algorithm/string/replace.hpp>

#include <algorithm>
#include <sstream>

namespace saltus {
namespace {

/// A subsection with its parameters and inner subsections, in the order of declaration.
struct SectionTree {
  SectionPath path{};
  std::vector<const Declaration *> parameters{};
  std::vector<SectionTree> children{};

  /// The inner subsection of this name, which is added if it is new.
  SectionTree &child(const std::string &name) {
    const auto found = std::find_if(children.begin(), children.end(), [&](const SectionTree &each) {
      return input::key(each.path.back()) == input::key(name);
    });
    return found != children.end() ? *found
                                   : children.emplace_back(SectionTree{input::child(path, name)});
  }

  /// Whether it is like `Boundary NAMES`.
  bool is_model() const { return !parameters.empty() && parameters.front()->is_model; }
};

SectionTree tree_of(const Document &document, bool (*wanted)(const Declaration &)) {
  SectionTree root;
  for (const Declaration &declaration : document.declarations()) {
    if (!wanted(declaration))
      continue;
    SectionTree *section = &root;
    for (const std::string &name : declaration.section)
      section = &section->child(name);
    section->parameters.push_back(&declaration);
  }
  return root;
}

bool any_parameter(const Declaration & /*declaration*/) { return true; }

using Lines = std::vector<std::string>;

/// The text as a comment, wrapped between words.
Lines comment_lines(const std::string &text) {
  constexpr std::size_t width = 90;
  Lines lines;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    if (lines.empty() || lines.back().size() + word.size() >= width)
      lines.emplace_back("#");
    lines.back() += " " + word;
  }
  return lines;
}

std::string set_line(const Declaration &parameter, const std::string &value) {
  return trimmed(concat("set ", parameter.name, " = ", value));
}

/// A subsection as lines of a parameter file. A model is commented out, as no mesh has a region of
/// its name.
Lines prm_lines(const SectionTree &section, Lines (*lines_of)(const Declaration &)) {
  Lines lines;
  for (const Declaration *parameter : section.parameters)
    for (const std::string &line : lines_of(*parameter))
      lines.push_back(line);
  for (const SectionTree &child : section.children) {
    const std::string margin = child.is_model() && !section.is_model() ? "# " : "";
    if (section.path.empty() && !lines.empty())
      lines.emplace_back();
    lines.push_back(concat(margin, "subsection ", child.path.back()));
    for (const std::string &line : prm_lines(child, lines_of))
      lines.push_back(concat(margin, "  ", line));
    lines.push_back(margin + "end");
  }
  return lines;
}

/// The text with what would end a cell of a Markdown table escaped or replaced.
std::string table_cell(std::string text) {
  boost::algorithm::replace_all(text, "|", "\\|");
  boost::algorithm::replace_all(text, "\n", " ");
  return text;
}

void write_markdown(const SectionTree &section, std::ostream &out) {
  if (!section.parameters.empty())
    out << "\n## " << (section.path.empty() ? "Top level" : input::full_name(section.path))
        << "\n\n| Name | Default | Accepts | Meaning |\n| --- | --- | --- | --- |\n";
  for (const Declaration *parameter : section.parameters) {
    const std::string &default_value = parameter->default_value;
    out << "| " << table_cell(parameter->name) << " | "
        << (default_value.empty() ? "not set" : "`" + table_cell(default_value) + "`") << " | "
        << table_cell(parameter->accepts) << " | " << table_cell(parameter->description) << " |\n";
  }
  for (const SectionTree &child : section.children)
    write_markdown(child, out);
}

} // namespace

std::string reference_as_prm(const Document &document) {
  const auto lines_of = [](const Declaration &parameter) {
    Lines lines = comment_lines(concat(parameter.description, " [", parameter.accepts, "]"));
    // Setting a derived parameter even to its default would change the problem.
    lines.push_back((parameter.derived_if_unset ? "# " : "") +
                    set_line(parameter, parameter.default_value));
    return lines;
  };
  return join(prm_lines(tree_of(document, any_parameter), lines_of), "\n") + "\n";
}

std::string reference_as_markdown(const Document &document) {
  std::ostringstream out;
  write_markdown(tree_of(document, any_parameter), out);
  return trimmed(out.str()) + "\n";
}

std::string values_as_prm(const Document &document) {
  const auto has_effect = [](const Declaration &parameter) {
    return parameter.in_use && !parameter.value.empty();
  };
  const auto lines_of = [](const Declaration &parameter) {
    return Lines{parameter.is_set
                     ? set_line(parameter, parameter.value)
                     : concat("# ", parameter.name, " = ", parameter.value, " (default)")};
  };
  return join(prm_lines(tree_of(document, has_effect), lines_of), "\n") + "\n";
}

} // namespace saltus
