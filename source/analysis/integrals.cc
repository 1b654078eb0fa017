#include <saltus/analysis/integrals.h>

#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/problem/problem_settings.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace saltus {
namespace {

/// Marks the regions that have the name. Returns whether there are any.
bool mark(const std::vector<Region> &regions, const std::string &name, std::vector<bool> &marks) {
  bool found = false;
  for (std::size_t r = 0; r < regions.size(); ++r)
    if (answers_to(regions[r], name))
      found = marks[r] = true;
  return found;
}

std::vector<std::string> names_of(const CoarseMesh &mesh) {
  std::set<std::string> names;
  for (const std::vector<Region> *regions : {&mesh.materials, &mesh.boundaries})
    for (const Region &region : *regions)
      for (const Region::Label &label : region.labels)
        names.insert(label_text(label));
  return {names.begin(), names.end()};
}

/// Whether a region has the name; the surface of a material with a fixed value does not count.
bool any_region(const std::vector<Region> &regions, const std::string &name) {
  return std::ranges::any_of(
      regions, [&](const Region &region) { return !region.surface && answers_to(region, name); });
}

} // namespace

std::vector<IntegralSettings> IntegralSettings::read_all(const Parameters &root) {
  // Declares the parameters for the listing, also if the file has no Integral.
  const IntegralSettings model(root.model_subsection("Integral"), "");
  std::vector<IntegralSettings> all;
  for (const auto &[names, section] : root.named_subsections("Integral"))
    all.emplace_back(section, join(names));
  return all;
}

IntegralSettings::IntegralSettings(const Parameters &parameters, std::string own_name)
    : section(parameters), name(std::move(own_name)) {
  std::optional<Expression> given;
  section.add("Integrand", given,
              "Gives integrals.NAME in the summary and the history. On boundaries it may use the "
              "outer normal.",
              "x t u grad n");
  section.add("Over", regions, "Materials, or boundaries; by default the domain.");
  if (section.in_use() && !given)
    section.reject("", "needs an Integrand.");
  integrand = given.value_or(0);
}

Integral::Integral(const IntegralSettings &settings, const CoarseMesh &mesh,
                   const std::vector<bool> &partly_fixed)
    : name_(settings.name), integrand_({settings.integrand}),
      in_materials_(mesh.materials.size(), settings.regions.empty()),
      on_boundaries_(mesh.boundaries.size()), on_surfaces_(mesh.materials.size()) {
  const auto mark_surfaces = [&](const std::string &name) {
    bool found = mark(mesh.boundaries, name, on_boundaries_);
    for (std::size_t m = 0; m < mesh.materials.size(); ++m)
      if (partly_fixed[m] && answers_to(mesh.materials[m], name))
        found = on_surfaces_[m] = true;
    return found;
  };
  const bool has_normal = (integrand_.variables() & variables_named("n", 3)).any();
  for (const std::string &name : settings.regions) {
    if (any_region(mesh.materials, name) && any_region(mesh.boundaries, name))
      settings.section.reject("Over", concat("'", name,
                                             "' is both a material and a boundary. Give "
                                             "the one that is meant a name of its own."));
    if (lower_case(name) == "all" && !has_normal)
      in_materials_.assign(in_materials_.size(), true);
    // With a normal, the name of a material with a fixed value stands for its surface.
    else if (!(has_normal && mark_surfaces(name)) && !mark(mesh.materials, name, in_materials_) &&
             !mark(mesh.boundaries, name, on_boundaries_))
      settings.section.reject("Over", concat("the mesh has no material or boundary '", name, "'.",
                                             suggestion(name, names_of(mesh)),
                                             " It has: ", join(names_of(mesh)), "."));
  }
  if (std::ranges::count(in_materials_, true) == 0)
    return;
  if (std::ranges::count(on_boundaries_, true) > 0)
    settings.section.reject(
        "Over", "names both materials and boundaries. Give each kind an Integral of its own.");
  if (has_normal)
    settings.section.reject("Integrand",
                            "uses the normal, which only a boundary has. Name one in Over.");
}

std::optional<FaceBatch> Integral::as_surface(const FaceBatch &batch) const {
  if (batch.at_boundary() ||
      on_surfaces_[batch.sides[0].material] == on_surfaces_[batch.sides[1].material])
    return {};
  FaceBatch surface = batch;
  if (on_surfaces_[batch.sides[0].material]) {
    std::swap(surface.sides[0], surface.sides[1]);
    std::swap(surface.placements[0], surface.placements[1]);
  }
  // Any index makes the faces one-sided: an integrand knows no boundary conditions.
  surface.boundary = 0;
  surface.interface = -1;
  return surface;
}

double Integral::of(const DiscreteProblem &problem, const State &state) const {
  Evaluator values(problem, state);
  double sum = 0;
  for (const CellBatch &batch : problem.space().cell_batches())
    if (in_materials_[batch.material]) {
      values.run(integrand_, batch, problem.accurate_rule(batch));
      sum += lane_sum(values.integral(0), batch.count);
    }
  const Space &whole = problem.space().whole();
  for (const FaceBatch &batch : whole.face_batches()) {
    const QuadratureRule &rule = problem.accurate_rule(batch.shape(), batch.degree());
    if (batch.at_boundary() && on_boundaries_[batch.boundary]) {
      values.run(integrand_, batch, rule);
      sum += lane_sum(values.integral(0), batch.count());
    } else if (const std::optional<FaceBatch> surface = as_surface(batch)) {
      values.run(integrand_, *surface, rule);
      // The weights on the coarser side of a hanging face are those of its whole face.
      const bool is_coarser =
          whole.mesh().faces()[batch.faces[0]].hanging && on_surfaces_[batch.sides[0].material];
      const Pack<> integrals =
          values.integral(0) * (is_coarser ? std::exp2(1 - whole.dimension()) : 1);
      for (unsigned lane = 0; lane < batch.count(); ++lane)
        sum += whole.mesh().is_owned(surface->sides[0][lane]) ? integrals[lane] : 0;
    }
  }
  return parallel::sum(sum);
}

} // namespace saltus
