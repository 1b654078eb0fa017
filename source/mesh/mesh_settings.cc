#include "coarse_boundary.h"

#include <saltus/base/log.h>
#include <saltus/base/memory.h>
#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/expression/program.h>
#include <saltus/mesh/bisection.h>
#include <saltus/mesh/distribution.h>
#include <saltus/mesh/grid_generator.h>
#include <saltus/mesh/mesh_file.h>
#include <saltus/mesh/mesh_settings.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// Reads one value for all directions, or one for each.
template <typename T>
std::array<T, 3> per_direction(Parameters &section, const std::string &name, T preset,
                               const std::string &description, Range range = {}) {
  std::vector<T> values{preset};
  section.add(name, values, description + " One value, or one for each direction.", range);
  const auto dimension = static_cast<std::size_t>(section.dimension());
  if (values.size() != 1 && values.size() != dimension)
    section.reject(name, concat("has ", values.size(), " values. Give one, or one for each of the ",
                                dimension, " directions; decimals take a point."));
  values.resize(3, values.front());
  return {values[0], values[1], values[2]};
}

} // namespace

MeshSettings::MeshSettings(const Parameters &root)
    : section_(root.subsection("Mesh")), dimension_(root.dimension()) {
  std::string shape = "hypercube";
  plugin_ =
      section_.add_plugin<MeshSource>("Geometry", geometry_, "A built-in domain, or a mesh plugin.",
                                      {"box", "ball", "shell", "L-shape"});
  section_.add("File", file_,
               "Used instead of Geometry: a Gmsh .msh file, or one that deal.II's GridIn reads.");
  section_.add(
      "Generator", generator_,
      "Used instead of Geometry: a function of deal.II's GridGenerator, such as hyper_shell.");
  section_.add("Generator arguments", generator_arguments_,
               "All of its arguments, separated by colons, such as `0, 0 : 0.5 : 1 : 8 : true`.");
  section_.add_choice("Cell shape", shape, {"hypercube", "simplex"},
                      "The cells of a built-in domain.");
  simplices_ = shape == "simplex";
  read_box();
  read_coordinates();
  section_.add("Radius", radius_, "Of a ball or shell, centred at the origin.", positive);
  section_.add("Inner radius", inner_radius_, "Of a shell.", positive);
  section_.add("Refinements", refinements_, "Uniform refinements.", not_negative);
  section_.add("Refine where", refine_where_,
               "Refine the cells where this condition holds at the centre or a vertex.", "x");
  section_.add("Local refinements", local_refinements_, "How many times to do so.", not_negative);
  section_.add("Geometry degree", geometry_degree_,
               "Degree of the mapping of curved cells. By default the element's on built-in "
               "shapes, and the file's for a file.",
               {1, 10});

  check_generator();
  const std::string source = !file_.empty() ? "File" : !generator_.empty() ? "Generator" : "";
  if (!source.empty()) {
    geometry_.clear();
    plugin_.reset();
  }
  const auto unused_unless = [&](bool used, std::initializer_list<const char *> names) {
    for (const char *name : names)
      if (!used)
        section_.unused(name, source.empty() ? "Geometry is " + geometry_ : source + " is set");
  };
  unused_unless(source.empty(), {"Geometry"});
  unused_unless(source.empty() && !plugin_, {"Cell shape"});
  unused_unless(geometry_ == "box", {"Lower corner", "Upper corner", "Subdivisions"});
  unused_unless(geometry_ == "ball" || geometry_ == "shell", {"Radius"});
  unused_unless(geometry_ == "shell", {"Inner radius"});
  if (local_refinements_ == 0)
    section_.unused("Refine where", "Local refinements is 0");
  if (local_refinements_ > 0 && !refine_where_)
    section_.reject("Local refinements", "needs Refine where, such as `x < 0.1`.");
  if ((geometry_ != "box" && box_.periodic != std::array<bool, 3>{}) ||
      (periodic_by_file_ && file_.empty()))
    section_.reject("Periodic", "only a box can be periodic in x, y and z, and only a Gmsh File "
                                "with a $Periodic section by `file`.");
  if (dimension_ == 1 && (geometry_ == "shell" || geometry_ == "L-shape"))
    section_.reject("Geometry", concat("there is no ", geometry_, " in 1D. Use a box."));
  if (geometry_ == "shell" && inner_radius_ >= radius_)
    section_.reject("Inner radius", concat("must be less than Radius, which is ", radius_, "."));
}

void MeshSettings::check_generator() {
  if (generator_.empty())
    return section_.unused("Generator arguments", "there is no Generator");
  if (!file_.empty())
    section_.reject("Generator", "and File both give the mesh. Remove one.");
  const std::vector<std::string> names = grid_generator_names();
  const auto known = std::find_if(names.begin(), names.end(), [&](const std::string &name) {
    return lower_case(name) == lower_case(generator_);
  });
  if (known == names.end())
    section_.reject("Generator",
                    concat("there is no '", generator_, "'.", suggestion(generator_, names),
                           " The choices are ", join(names), "."));
  generator_ = *known;
}

std::optional<CoarseMesh> MeshSettings::external_mesh() const {
  try {
    if (!file_.empty())
      return read_mesh_file(file_, dimension_, periodic_by_file_);
    if (!generator_.empty())
      return generate_grid(generator_, generator_arguments_, dimension_);
    return plugin_ ? std::optional(plugin_->make()) : std::nullopt;
  } catch (const InputError &error) {
    section_.reject(plugin_         ? "Geometry"
                    : file_.empty() ? "Generator arguments"
                                    : "File",
                    error.what());
  }
}

void MeshSettings::read_box() {
  box_.lower = per_direction(section_, "Lower corner", 0.0, "Of a box.");
  box_.upper = per_direction(section_, "Upper corner", 1.0, "Of a box.");
  const auto cells = per_direction(section_, "Subdivisions", 1, "Cells along a box's sides.", {1});
  std::vector<std::string> periodic;
  section_.add_choices(
      "Periodic", periodic, {"x", "y", "z", "file"},
      "The periodic directions of a box, or the $Periodic section of a Gmsh file.");
  periodic_by_file_ = std::erase(periodic, "file") > 0;
  for (const std::string &direction : periodic) {
    if (direction[0] - 'x' >= dimension_)
      section_.reject("Periodic",
                      concat("there is no direction ", direction, " in ", dimension_, "D."));
    box_.periodic[direction[0] - 'x'] = true;
  }
  for (int d = 0; d < dimension_; ++d) {
    box_.subdivisions[d] = cells[d];
    if (box_.lower[d] >= box_.upper[d])
      section_.reject("Upper corner",
                      concat("must lie above Lower corner, but in ", "xyz"[d], " it is ",
                             box_.upper[d], " against ", box_.lower[d], "."));
  }
}

void MeshSettings::read_coordinates() {
  const std::vector<std::string> kinds{"cartesian", "cylindrical", "spherical"};
  std::string kind = kinds[0];
  section_.add_choice("Coordinates", kind, kinds,
                      "cylindrical (1D, or 2D with y as the axis) and spherical (1D) have x as the "
                      "radius. Measures, integrals, norms and fluxes are those of the whole body.");
  // The kinds are listed by the power of x in their measure.
  radial_power_ = static_cast<int>(std::ranges::find(kinds, kind) - kinds.begin());
  if (dimension_ + radial_power_ > 3)
    section_.reject("Coordinates", concat(kind, " is not supported in ", dimension_,
                                          "D. Use spherical in 1D, and cylindrical in 1D or 2D."));
  if (radial_power_ > 0 && box_.periodic[0])
    section_.reject("Periodic", "x is the radius, and cannot be periodic.");
}

void check_memory(double cells, double bytes_per_cell, const Parameters &section,
                  const std::string &parameter) {
  const double available = parallel::sum(static_cast<double>(available_memory_bytes()));
  // An absurd request may overflow to infinity, which is no amount to print.
  constexpr double largest_shown = 1e24;
  if (cells * bytes_per_cell > available)
    section.reject(parameter, concat("a mesh of ", cells, " cells needs at least ",
                                     format_bytes(std::min(cells * bytes_per_cell, largest_shown)),
                                     " of memory, and ", format_bytes(available),
                                     " are available. Use fewer cells or more nodes."));
}

CoarseMesh MeshSettings::make_cells(const CellBytes &cell_bytes, bool keeps_cells) const {
  if (std::optional<CoarseMesh> mesh = external_mesh())
    return std::move(*mesh);
  if (geometry_ == "ball")
    return make_ball(dimension_, simplices_, radius_);
  if (geometry_ == "shell")
    return make_shell(dimension_, simplices_, inner_radius_, radius_);
  if (geometry_ == "L-shape")
    return make_l_shape(dimension_, simplices_);
  double cubes = 1;
  for (int d = 0; d < dimension_; ++d)
    cubes *= box_.subdivisions[d];
  check_memory(cubes, cell_bytes(hypercube(dimension_)), section_, "Subdivisions");
  Box box = box_;
  box.keeps_cells = keeps_cells;
  return make_box(dimension_, simplices_, box);
}

CoarseMesh MeshSettings::make_coarse_mesh(const CellBytes &cell_bytes, bool keeps_cells) const {
  CoarseMesh mesh = make_cells(cell_bytes, keeps_cells);
  mesh.radial_power = radial_power_;
  const auto [least, most] =
      std::ranges::minmax(mesh.vertices, {}, [](const Point &x) { return x[0]; });
  if (radial_power_ > 0 && least[0] < -axis_tolerance * most[0])
    section_.reject("Coordinates", concat("x is the radius, and must not be negative, but the mesh "
                                          "reaches x = ",
                                          least[0], ". Mesh only the side x >= 0."));
  return mesh;
}

std::vector<Change> MeshSettings::marked_cells(const Mesh &mesh) const {
  const Program condition({refine_where_.value_or(0)});
  // The corners and the centre.
  constexpr int max_points = corner_count(Shape::hexahedron) + 1;
  std::array<std::array<double, max_points>, 3> coordinates{};
  Arguments arguments;
  for (int d = 0; d < 3; ++d)
    arguments.set(Variable::x + d, coordinates[d].data());
  std::vector<Change> changes(mesh.owned_count(), Change::keep);
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell) {
    const Shape shape = mesh.shape(cell);
    const int corners = corner_count(shape);
    for (int i = 0; i <= corners; ++i) {
      const Point x =
          mesh.position(cell, i < corners ? reference_corner(shape, i) : reference_centre(shape));
      for (int d = 0; d < 3; ++d)
        coordinates[d][i] = x[d];
    }
    condition.run(arguments, corners + 1);
    if (std::any_of(condition[0], condition[0] + corners + 1,
                    [](double v) { return std::abs(v) > 0; }))
      changes[cell] = Change::refine;
  }
  return changes;
}

std::shared_ptr<const Mesh> MeshSettings::make_mesh(const Domain &domain,
                                                    const CellBytes &cell_bytes, int halvings,
                                                    bool adapts) const {
  const CoarseMesh &coarse = *domain.coarse;
  const Shape shape = coarse.cells.front().shape;
  const double bytes = cell_bytes(shape);
  const auto cells_after_halvings = [&](double cells, double times) {
    return cells * std::exp2(dimension_ * times);
  };
  const double depth = 1.0 * coarse.base_level + refinements_ + halvings;
  check_memory(cells_after_halvings(static_cast<double>(coarse.cells.size()), depth), bytes,
               section_, "Refinements");
  if (depth + local_refinements_ > max_level(dimension_))
    section_.reject(local_refinements_ > 0 ? "Local refinements" : "Refinements",
                    concat("a coarse cell can be refined at most ", max_level(dimension_),
                           " times in ", dimension_, "D, and this asks for ",
                           depth + local_refinements_, "."));
  // The halvings follow any local refinements, so that they subdivide one and the same mesh.
  const int level = coarse.base_level + refinements_ + (local_refinements_ > 0 ? 0 : halvings);
  std::vector<Leaf> leaves = uniform_leaves(dimension_, coarse.cells.size(), level);
  if (shape == Shape::tetrahedron && (adapts || local_refinements_ > 0))
    bisect_uniformly(coarse, leaves);
  auto mesh = std::make_shared<const Mesh>(domain, std::move(leaves));
  for (int i = 0; local_refinements_ > 0 && i < local_refinements_ + halvings; ++i) {
    const auto changes = i < local_refinements_ ? marked_cells(*mesh) : std::vector<Change>();
    if (i == 0 && !parallel::any(std::ranges::count(changes, Change::refine) > 0))
      log::warning(section_.place("Refine where"),
                   ": holds at the centre or a vertex of no cell, so nothing is refined. Widen the "
                   "region to a cell's size, or raise Refinements.");
    leaves =
        i < local_refinements_ ? domain.forest->adapt(*mesh, changes) : domain.forest->halve(*mesh);
    check_memory(static_cast<double>(parallel::sum(std::uint64_t{leaves.size()})), bytes, section_,
                 "Local refinements");
    mesh = std::make_shared<const Mesh>(domain, partition(leaves));
  }
  return mesh;
}

int MeshSettings::geometry_degree(const CoarseMesh &coarse, int element_degree) const {
  return geometry_degree_.value_or(coarse.geometry_degree.value_or(element_degree));
}

} // namespace saltus
