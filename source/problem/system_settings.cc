#include <saltus/base/text.h>
#include <saltus/mesh/regions.h>
#include <saltus/problem/system_settings.h>

#include <algorithm>
#include <map>

namespace saltus {
namespace {

using Marker = std::size_t (*)(CoarseMesh &, const Expression &, const std::string &);

/// Makes the region of a subsection with a `Where`. `members` says for messages what it is made of.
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

/// The first subsection with a `Where`, or null.
const RegionSection *first_condition(const RegionSections &regions) {
  for (const auto *sections : {&regions.materials, &regions.boundaries, &regions.interfaces})
    for (const RegionSection &section : *sections)
      if (section.where)
        return &section;
  return nullptr;
}

/// Reads the top-level subsections of a file with `Fields`, which hold only a `Where`.
std::vector<RegionSection> read_conditions(const Parameters &root, const std::string &keyword,
                                           const std::string &members) {
  std::vector<RegionSection> sections;
  for (const auto &[names, section] : root.named_subsections(keyword))
    sections.emplace_back(RegionSection{section, names}).add_where(members);
  return sections;
}

/// The conditions of the field `other` on each boundary of `problem`. On the surface of a material
/// in which `other` is free it has none, which counts as a flux condition.
std::vector<BoundaryCondition> conditions_seen_by(const Problem &problem, const Problem &other,
                                                  const CoarseMesh &common) {
  const std::size_t shared = common.boundaries.size();
  std::vector<BoundaryCondition> conditions = other.boundaries;
  conditions.resize(shared);
  conditions.resize(problem.boundaries.size());
  for (std::size_t b = shared; b < conditions.size(); ++b)
    for (std::size_t c = shared; c < other.boundaries.size(); ++c)
      if (const auto &surface = problem.own_mesh->boundaries[b].surface;
          surface && surface == other.own_mesh->boundaries[c].surface)
        conditions[b] = other.boundaries[c];
  return conditions;
}

} // namespace

SystemSettings::SystemSettings(const Parameters &root) : names_(root.fields()) {
  if (names_.empty())
    regions_ = fields_.emplace_back(root, 0).regions();
  else
    read_named_fields(root);
  for (const auto &[names, section] : root.named_subsections("Field"))
    if (names.size() > 1 ||
        std::ranges::count(names_, lower_case(names[0]),
                           [](const std::string &name) { return lower_case(name); }) == 0)
      section.reject("", concat("must have one of the names in Fields, ",
                                names_.empty() ? "which is not set" : "which are " + join(names_),
                                "."));
  ExpressionRows model{{0}};
  root.model_subsection("Field")
      .subsection("Equation")
      .add("Cross diffusion NAME", model,
           "A_ij, for the gradient of the field NAME; also in a Material. A Field has all of "
           "Equation, Material, Boundary, Interface and Point source, but for Where.");
}

void SystemSettings::read_named_fields(const Parameters &root) {
  regions_ = {read_conditions(root, "Material", "cells"),
              read_conditions(root, "Boundary", "boundary faces"),
              read_conditions(root, "Interface", "interior faces")};
  for (int field = 0; field < std::ssize(names_); ++field) {
    const ProblemSettings &settings =
        fields_.emplace_back(root.subsection("Field " + names_[field]), field);
    const RegionSections regions = settings.regions();
    if (const RegionSection *given = first_condition(regions))
      given->section.reject("Where", "all fields share a region. Move this to a subsection of the "
                                     "same name at the top level.");
    if (names_.size() > 1 && settings.section().is_set("Obstacle"))
      settings.section().reject("Obstacle",
                                "an obstacle is not supported with several fields. A Lower bound "
                                "is, and so is a stiff Source such as 1e6*max(psi - a, 0).");
  }
}

bool SystemSettings::makes_regions() const { return first_condition(regions_) != nullptr; }

std::vector<std::size_t> SystemSettings::count_fixed_fields(const CoarseMesh &mesh) const {
  std::vector<std::size_t> counts(mesh.materials.size());
  for (const ProblemSettings &field : fields_) {
    const std::vector<bool> fixed = field.fixed_materials(mesh);
    for (std::size_t m = 0; m < counts.size(); ++m)
      counts[m] += fixed[m] ? 1 : 0;
  }
  return counts;
}

std::vector<bool> SystemSettings::partly_fixed_materials(const CoarseMesh &mesh) const {
  std::vector<bool> partly;
  for (const std::size_t count : count_fixed_fields(mesh))
    partly.push_back(count > 0 && count < fields_.size());
  return partly;
}

std::vector<std::shared_ptr<const CoarseMesh>> SystemSettings::own_meshes(const CoarseMesh &mesh,
                                                                          bool continuous) const {
  const std::vector<bool> partly = partly_fixed_materials(mesh);
  std::map<std::vector<bool>, std::shared_ptr<const CoarseMesh>> by_materials;
  std::vector<std::shared_ptr<const CoarseMesh>> meshes;
  for (const ProblemSettings &field : fields_) {
    std::vector<bool> fixed = field.fixed_materials(mesh);
    for (std::size_t m = 0; m < fixed.size(); ++m)
      fixed[m] = fixed[m] && partly[m];
    std::shared_ptr<const CoarseMesh> &shared = by_materials[fixed];
    if (!shared && std::ranges::count(fixed, true) > 0) {
      CoarseMesh own = mesh;
      // The solver needs one numbering for all fields, and a cut would change a continuous one.
      (continuous ? cover_materials : cut_out_materials)(own, fixed);
      shared = std::make_shared<CoarseMesh>(std::move(own));
    }
    meshes.push_back(shared);
  }
  return meshes;
}

void SystemSettings::mark_regions(CoarseMesh &mesh) const {
  for (const RegionSection &given : regions_.materials)
    make_region(given, mesh, mesh.materials, mark_cells, "cell");
  for (const RegionSection &given : regions_.boundaries)
    make_region(given, mesh, mesh.boundaries, mark_boundary_faces, "boundary face");
  for (const RegionSection &given : regions_.interfaces)
    make_region(given, mesh, mesh.interfaces, mark_interior_faces, "interior face");

  std::vector<bool> in_use(mesh.interfaces.size());
  for (const ProblemSettings &field : fields_) {
    // The mesh still has all its groups, so the message can say what a name is instead.
    field.check_names(mesh);
    const std::vector<bool> contacts = field.contacts(mesh);
    for (std::size_t i = 0; i < contacts.size(); ++i)
      in_use[i] = in_use[i] || contacts[i];
  }
  keep_interfaces(mesh, in_use);
  std::vector<bool> fixed;
  for (const std::size_t count : count_fixed_fields(mesh))
    fixed.push_back(count == fields_.size());
  if (mesh.radial_power > 0)
    mark_axis(mesh);
  cut_out_materials(mesh, fixed);
}

std::vector<Problem> SystemSettings::make_problems(const CoarseMesh &mesh, const Interval &times,
                                                   bool continuous) const {
  std::vector<FieldOutline> outlines;
  for (std::size_t field = 0; field < names_.size(); ++field)
    outlines.push_back({names_[field], fields_[field].exact_solution()});
  std::vector<Problem> problems;
  for (const std::shared_ptr<const CoarseMesh> &own : own_meshes(mesh, continuous)) {
    problems.push_back(fields_[problems.size()].make_problem(own ? *own : mesh, times, outlines));
    problems.back().own_mesh = own;
  }

  Variables used;
  for (std::size_t field = 0; field < outlines.size(); ++field) {
    outlines[field].typical_values = problems[field].typical_values();
    outlines[field].fixed_materials = fields_[field].fixed_materials(mesh);
    outlines[field].interfaces = problems[field].interfaces;
    used |= problems[field].variables();
  }
  for (Problem &problem : problems) {
    const Variables value = Expression(field_variable(problem.field)).variables();
    for (std::size_t other = 0; other < outlines.size(); ++other)
      outlines[other].boundaries = conditions_seen_by(problem, problems[other], mesh);
    problem.fields = outlines;
    problem.value_acts_on_others = (used & value).any();
    problem.gradient_acts_on_others = (used & variables_of_field(problem.field) & ~value).any();
  }
  return problems;
}

} // namespace saltus
