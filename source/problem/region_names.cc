#include "region_names.h"

#include <saltus/base/log.h>
#include <saltus/base/text.h>

#include <algorithm>
#include <set>

namespace saltus {
namespace {

/// What the user may have meant by a name that is none of `names`.
std::string hint(const std::string &name, const std::vector<std::string> &names,
                 const CoarseMesh &mesh) {
  const auto among = [](const std::vector<std::string> &list, const std::string &word) {
    return std::any_of(list.begin(), list.end(),
                       [&](const std::string &one) { return lower_case(one) == lower_case(word); });
  };
  const auto any_is = [&](const std::vector<Region> &regions) {
    return std::ranges::any_of(regions,
                               [&](const Region &region) { return answers_to(region, name); });
  };
  const auto has_labels = [](const Region &region) { return !region.labels.empty(); };
  if (!mesh.group_names.empty() && std::ranges::none_of(mesh.materials, has_labels) &&
      std::ranges::none_of(mesh.boundaries, has_labels) && mesh.interfaces.empty())
    return " The file names groups but has no element in any, as format 2.2 has with Mesh.SaveAll. "
           "Export it without that, or in format 4.1.";
  if (any_is(mesh.interfaces))
    return " That group has only faces inside the domain, so it is an interface. Give it a "
           "Conductance in a "
           "subsection Interface, or give the Material behind it a Fixed value.";
  if (any_is(mesh.boundaries))
    return " That is a boundary: use a subsection Boundary.";
  if (any_is(mesh.materials))
    return " That is a group of cells: use a subsection Material.";
  if (among(mesh.group_names, name))
    return " That group has another dimension.";
  for (const std::string &known : names)
    if (among(split(known), name))
      return " A name with a comma needs quotes: \"" + known + "\".";
  const std::vector<std::string> words = split(name, ' ');
  if (std::all_of(words.begin(), words.end(), [&](const auto &word) { return among(names, word); }))
    return " Separate names by commas.";
  return suggestion(name, names);
}

} // namespace

std::string label_text(const Region::Label &label) {
  return label.name.empty() ? std::to_string(label.number.value_or(0)) : label.name;
}

bool answers_to(const Region &region, const std::string &name) {
  return std::any_of(region.labels.begin(), region.labels.end(), [&](const Region::Label &label) {
    return lower_case(label.name) == lower_case(name) ||
           (label.number && std::to_string(*label.number) == name);
  });
}

void warn_if_ambiguous(const Parameters &section, const std::string &name,
                       const std::vector<Region> &regions) {
  std::set<std::optional<int>> numbers;
  for (const Region &region : regions)
    for (const Region::Label &label : region.labels)
      if (!region.surface && answers_to(Region{{label}}, name))
        numbers.insert(label.number);
  if (numbers.size() > 1)
    log::warning(section.place(), ": '", name, "' is the name or number of ", numbers.size(),
                 " groups, and stands for them all. Rename one to tell them apart.");
}

void reject_region(const Parameters &section, const std::string &name,
                   const std::vector<Region> &regions, const std::string &kind,
                   const CoarseMesh &mesh) {
  std::vector<std::string> names;
  std::vector<std::string> listed;
  for (const Region &region : regions)
    for (const Region::Label &label :
         region.surface ? std::vector<Region::Label>() : region.labels) {
      const std::string text = label_text(label);
      if (std::find(names.begin(), names.end(), text) != names.end())
        continue;
      names.push_back(text);
      listed.push_back(
          label.name.empty() || !label.number ? text : concat(text, " (", *label.number, ")"));
    }
  throw InputError(concat(section.place(), ": the mesh has no ", kind, " '", name, "'.",
                          hint(name, names, mesh),
                          listed.empty() ? " It has no named or numbered ones."
                                         : " It has: " + join(listed, ", ") + "."));
}

} // namespace saltus
