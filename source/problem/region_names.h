#pragma once

#include <saltus/problem/problem_settings.h>

/// The names by which a subsection refers to a mesh's boundaries and materials.
namespace saltus {

/// Warns if the name stands for several groups.
void warn_if_ambiguous(const Parameters &section, const std::string &name,
                       const std::vector<Region> &regions);

/// Throws the InputError for a name to which none of `regions` answers.
[[noreturn]] void reject_region(const Parameters &section, const std::string &name,
                                const std::vector<Region> &regions, const std::string &kind,
                                const CoarseMesh &mesh);

} // namespace saltus
