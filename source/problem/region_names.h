#pragma once

#include <saltus/base/log.h>
#include <saltus/base/text.h>
#include <saltus/problem/problem_settings.h>

#include <algorithm>

/// The names by which a subsection refers to a mesh's boundaries and materials.
namespace saltus {

/// Warns if the name stands for several groups.
void warn_if_ambiguous(const Parameters &section, const std::string &name,
                       const std::vector<Region> &regions);

/// Throws the InputError for a name to which none of `regions` answers.
[[noreturn]] void reject_region(const Parameters &section, const std::string &name,
                                const std::vector<Region> &regions, const std::string &kind,
                                const CoarseMesh &mesh);

/// For each region, the subsection that names it, or else the one for `all`, or null.
template <typename Section>
std::vector<const Section *> match(const std::vector<Section> &sections,
                                   const std::vector<Region> &regions, const std::string &kind,
                                   const CoarseMesh &mesh) {
  std::vector<const Section *> matched(regions.size(), nullptr);
  const Section *for_the_rest = nullptr;
  for (const Section &section : sections)
    for (const std::string &name : section.names) {
      if (lower_case(name) == "all") {
        for_the_rest = &section;
        continue;
      }
      bool found = false;
      for (std::size_t r = 0; r < regions.size(); ++r) {
        if (regions[r].surface || !answers_to(regions[r], name))
          continue;
        if (matched[r] != nullptr && matched[r] != &section)
          log::warning(section.section.place(), ": overlaps ", matched[r]->section.place(),
                       ". Where both apply, this later one holds.");
        matched[r] = &section;
        found = true;
      }
      if (!found)
        reject_region(section.section, name, regions, kind, mesh);
      warn_if_ambiguous(section.section, name, regions);
    }
  std::replace(matched.begin(), matched.end(), static_cast<const Section *>(nullptr), for_the_rest);
  return matched;
}

} // namespace saltus
