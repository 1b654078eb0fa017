// The subsections that change a mesh's regions, or add something inside the domain.
#include <saltus/problem/problem_settings.h>

#include <saltus/base/log.h>
#include <saltus/base/text.h>

#include "region_names.h"

namespace saltus {

void RegionSection::add_where(const std::string &members) {
  section.add("Where", where,
              "Makes a new region of the " + members +
                  ", before any refinement, whose centre meets this condition.",
              "x");
}

ProblemSettings::InterfaceSection::InterfaceSection(const Parameters &parameters,
                                                    std::vector<std::string> regions)
    : RegionSection{parameters, std::move(regions)} {
  add_where("interior faces");
  std::optional<Expression> conductance;
  section.add("Conductance", conductance,
              "h: the flux across is h times the jump of u. The u in it is the mean of the sides. "
              "Without Where, NAMES are interior groups of the mesh file.");
  if (section.in_use() && !conductance)
    section.reject("", "needs a Conductance. For perfect contact, remove the subsection.");
  interface = {conductance.value_or(0), section.place("Conductance")};
}

ProblemSettings::PointSourceSection::PointSourceSection(Parameters section) {
  std::vector<Point> positions;
  std::optional<Expression> rate;
  section.add("Position", positions, "A point. On a face or a vertex it counts once.");
  section.add("Rate", rate,
              "What enters there per unit time. In cylindrical or spherical coordinates, the total "
              "of the ring or shell.",
              "t");
  if (!section.in_use())
    return;
  if (positions.size() != 1 || !rate)
    section.reject("", "needs one Position, and a Rate.");
  source = {positions[0], *rate, section.place("Position"), section.place("Rate")};
}

RegionSections ProblemSettings::regions() const {
  return {{materials_.begin(), materials_.end()},
          {boundaries_.begin(), boundaries_.end()},
          {interfaces_.begin(), interfaces_.end()}};
}

void ProblemSettings::check_names(const CoarseMesh &mesh) const {
  match(materials_, mesh.materials, "region", mesh);
  match(boundaries_, mesh.boundaries,
        mesh.is_periodic() ? "boundary (a periodic side is none) named" : "boundary", mesh);
}

std::vector<bool> ProblemSettings::contacts(const CoarseMesh &mesh) const {
  std::vector<bool> marked;
  for (const InterfaceSection *given : match(interfaces_, mesh.interfaces, "interior group", mesh))
    marked.push_back(given != nullptr);
  if (!interfaces_.empty() && marked.empty())
    interfaces_[0].section.reject("", "the mesh has no interior groups. Give Where.");
  return marked;
}

std::vector<bool> ProblemSettings::fixed_materials(const CoarseMesh &mesh) const {
  std::vector<bool> fixed;
  for (const MaterialSection *given : match(materials_, mesh.materials, "region", mesh))
    fixed.push_back(given != nullptr && given->material.fixed_value);
  return fixed;
}

} // namespace saltus
