#include "setup.h"

#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/mesh/flat_cells.h>
#include <saltus/space/probes.h>

#include <array>
#include <set>

namespace saltus {
namespace {

void log_field(const Model &model, std::size_t field) {
  const Problem &problem = model.problem(field);
  const WeakForm &form = model.form(field);
  const TimeSettings &time = model.settings().time;
  std::vector<std::string> others;
  for (int other = 0; other < std::ssize(problem.fields); ++other)
    if (other != problem.field && form.coupling(other).exists)
      others.push_back(problem.fields[other].name);
  log::item(
      problem.fields.empty() ? "Equation" : "Field " + problem.name(),
      concat(form.traits().linear ? "linear" : "nonlinear",
             others.empty() ? "" : concat(" in ", problem.name(), ", depends on ", join(others)),
             problem.obstacle ? ", with an obstacle" : "",
             !time.end ? ", steady"
             : problem.is_coupled() && problem.is_elliptic()
                 ? ", elliptic and solved for from the start"
                 : concat(", from t = ", time.start, " to ", *time.end),
             form.traits().floating ? "; no boundary fixes its level, so its mean is set" : ""));
  if (upwinds_source(problem, form.method()))
    log::item("Source", "its convection is upwinded");
  for (const std::string &place : model.spread_jumps(field))
    log::item("Jump in u", concat(place, " gets a ramp of width ", problem.ramp_width()));
}

} // namespace

void log_setup(const Model &model, const DiscreteSystem &system) {
  const Space &space = system.space();
  const Settings &settings = model.settings();
  // In the order of Shape.
  const std::array shape_names{"points",         "intervals",  "triangles",
                               "quadrilaterals", "tetrahedra", "hexahedra"};
  std::set<std::string> shapes;
  for (const CoarseMesh::Cell &cell : space.mesh().coarse().cells)
    shapes.insert(shape_names[static_cast<int>(cell.shape)]);
  const bool curved = space.mesh().coarse().geometry_degree != 1;
  log::item("Mesh",
            concat(format_count(space.mesh().global_count()), " ",
                   join({shapes.begin(), shapes.end()}, " and "),
                   curved ? concat(", curved to degree ", space.mapping().degree()) : "",
                   space.mesh().has_hanging_faces() ? ", with hanging faces" : "",
                   std::array{"", ", in cylindrical coordinates",
                              ", in spherical coordinates"}[space.radial_power()],
                   parallel::size() > 1 ? concat(", on ", parallel::size(), " ranks") : ""));
  if (const FlatCells flat =
          settings.mesh.is_external() ? find_flat_cells(space.mesh().coarse()) : FlatCells();
      flat.count > 0)
    log::item("Note",
              concat(format_count(flat.count), flat.count == 1 ? " cell is" : " cells are",
                     " nearly flat, the worst at ", format_point(flat.position, space.dimension()),
                     ". That costs accuracy and iterations; Gmsh's Mesh.OptimizeNetgen may help."));
  log::item(
      "Space",
      concat(settings.discretization.form_name(), ", degree ", space.min_degree(),
             space.max_degree() > space.min_degree() ? concat(" to ", space.max_degree()) : "",
             ", ", format_count(system.unknown_count()), " unknowns"));
  const TimeSettings &time = settings.time;
  for (std::size_t field = 0; field < model.field_count(); ++field)
    log_field(model, field);
  if (time.end)
    log::item("Time scheme", concat(time.scheme, time.remark.empty() ? "" : ", " + time.remark,
                                    time.tolerance || settings.adaptivity.steers_steps()
                                        ? ", with step control"
                                        : concat(", step ", *time.step)));
}

std::unique_ptr<SystemOnMesh> on_first_mesh(const Model &model, bool quiet) {
  auto statistics = std::make_shared<SolverStatistics>();
  statistics->quiet = quiet;
  auto on_mesh =
      std::make_unique<SystemOnMesh>(model, model.make_space(model.first_layout()), statistics);
  const Settings &settings = model.settings();
  if (!quiet)
    log_setup(model, on_mesh->system());
  if (const std::optional<Point> position =
          Probes(on_mesh->space(), settings.output.probes).outside())
    settings.output.section.reject("Probes", format_point(*position, on_mesh->space().dimension()) +
                                                 " lies outside the domain.");
  for (const Line &line : settings.output.lines)
    line.check(on_mesh->space());
  const std::uint64_t unknowns = on_mesh->system().unknown_count();
  if (unknowns > settings.adaptivity.max_unknowns.value_or(unknowns))
    settings.adaptivity.section.reject("Max unknowns",
                                       concat("the first mesh has ", unknowns,
                                              " unknowns already. Allow more, or start coarser."));
  return on_mesh;
}

} // namespace saltus
