#include <saltus/input/listing.h>

#include "names.h"

#include <saltus/base/text.h>

#include <algorithm>

namespace saltus {
namespace {

struct Section {
  SectionPath path{};
  std::vector<const Declaration *> parameters{};
  std::vector<Section> children{};

  Section &child(const std::string &name) {
    const auto found = std::find_if(children.begin(), children.end(), [&](const Section &each) {
      return input::key(each.path.back()) == input::key(name);
    });
    return found != children.end() ? *found
                                   : children.emplace_back(Section{input::child(path, name)});
  }

  /// Whether it is like `Boundary NAMES`.
  bool is_model() const { return !parameters.empty() && parameters.front()->is_model; }
};

Section tree_of(const Document &document, bool (*wanted)(const Declaration &)) {
  Section root;
  for (const Declaration &declaration : document.declarations()) {
    if (!wanted(declaration))
      continue;
    Section *section = &root;
    for (const std::string &name : declaration.section)
      section = &section->child(name);
    section->parameters.push_back(&declaration);
  }
  return root;
}

bool any_parameter(const Declaration & /*declaration*/) { return true; }

using Lines = std::vector<std::string>;

Lines comment(const std::string &text) {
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

/// A model is commented out, as no mesh has a region of its name.
Lines prm_lines(const Section &section, Lines (*lines_of)(const Declaration &)) {
  Lines lines;
  for (const Declaration *parameter : section.parameters)
    for (const std::string &line : lines_of(*parameter))
      lines.push_back(line);
  for (const Section &child : section.children) {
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

std::string table_cell(const std::string &text) {
  std::string cell;
  for (const char c : text)
    cell += c == '|' ? "\\|" : std::string(1, c == '\n' ? ' ' : c);
  return cell;
}

void write_markdown(const Section &section, std::ostream &out) {
  if (!section.parameters.empty())
    out << "\n## " << (section.path.empty() ? "Top level" : input::full_name(section.path))
        << "\n\n| Name | Default | Accepts | Meaning |\n| --- | --- | --- | --- |\n";
  for (const Declaration *parameter : section.parameters) {
    const std::string &preset = parameter->default_value;
    out << "| " << table_cell(parameter->name) << " | "
        << (preset.empty() ? "not set" : "`" + table_cell(preset) + "`") << " | "
        << table_cell(parameter->accepts) << " | " << table_cell(parameter->description) << " |\n";
  }
  for (const Section &child : section.children)
    write_markdown(child, out);
}

} // namespace

std::string reference_as_prm(const Document &document) {
  const auto lines_of = [](const Declaration &parameter) {
    Lines lines = comment(concat(parameter.description, " [", parameter.accepts, "]"));
    // Setting such a parameter even to its default would change the problem.
    const bool derivable = parameter.description.find("If unset") != std::string::npos;
    lines.push_back((derivable ? "# " : "") + set_line(parameter, parameter.default_value));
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
