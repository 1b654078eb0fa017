// The subsections that change a mesh's regions, or add something inside the domain.
#include <saltus/problem/problem_settings.h>

#include <saltus/base/log.h>
#include <saltus/base/text.h>
#include <saltus/mesh/regions.h>

#include "region_names.h"

#include <algorithm>

namespace saltus {
namespace {

using Marker = std::size_t (*)(CoarseMesh &, const Expression &, const std::string &);

/// `members` says what a region of this kind is made of.
void make_region(const RegionSection &given, CoarseMesh &mesh, const std::vector<Region> &known,
                 Marker mark, const std::string &members) {
  if (!given.where)
    return;
  const std::string &name = given.names[0];
  if (given.names.size() > 1 || lower_case(name) == "all")
    given.section.reject("Where", "makes one new region. Give the subsection one name of its own.");
  if (std::ranges::any_of(known, [&](const Region &region) { return answers_to(region, name); }))
    given.section.reject("Where", concat("makes a new region, and the mesh has a '", name,
                                         "' already. Choose another name."));
  if (mark(mesh, *given.where, name) == 0)
    given.section.reject(
        "Where", concat("holds at the centre of no ", members,
                        " before Refinements. Let the faces of that mesh follow the region, as by "
                        "Subdivisions, and allow for rounding, as in abs(x - 0.5) < 1e-9."));
}

} // namespace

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

bool ProblemSettings::makes_regions() const {
  const auto any_has_condition = [](const auto &sections) {
    return std::ranges::any_of(sections,
                               [](const RegionSection &s) { return s.where.has_value(); });
  };
  return any_has_condition(materials_) || any_has_condition(boundaries_) ||
         any_has_condition(interfaces_);
}

void ProblemSettings::mark_regions(CoarseMesh &mesh) const {
  for (const MaterialSection &given : materials_)
    make_region(given, mesh, mesh.materials, mark_cells, "cell");
  for (const BoundarySection &given : boundaries_)
    make_region(given, mesh, mesh.boundaries, mark_boundary_faces, "boundary face");
  for (const InterfaceSection &given : interfaces_)
    make_region(given, mesh, mesh.interfaces, mark_interior_faces, "interior face");

  // A name that is none of its kind is refused while the mesh still has all its groups.
  match(materials_, mesh.materials, "region", mesh);
  match(boundaries_, mesh.boundaries,
        mesh.is_periodic() ? "boundary (a periodic side is none) named" : "boundary", mesh);

  std::vector<bool> marked;
  for (const InterfaceSection *given : match(interfaces_, mesh.interfaces, "interior group", mesh))
    marked.push_back(given != nullptr);
  if (!interfaces_.empty() && marked.empty())
    interfaces_[0].section.reject("", "the mesh has no interior groups. Give Where.");
  keep_interfaces(mesh, marked);

  marked.clear();
  for (const MaterialSection *given : match(materials_, mesh.materials, "region", mesh))
    marked.push_back(given != nullptr && given->material.fixed_value);
  if (mesh.radial_power > 0)
    mark_axis(mesh);
  cut_out_materials(mesh, marked);
}

} // namespace saltus
