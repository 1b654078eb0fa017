#include <saltus/mesh/grid_generator.h>

#include "../dealii_cause.h"

#include <saltus/base/isolation.h>
#include <saltus/base/text.h>
#include <saltus/mesh/mesh_plugin.h>

#include <deal.II/base/patterns.h>
#include <deal.II/grid/grid_generator.h>

namespace saltus {
namespace {

/// A function of deal.II's GridGenerator.
struct Generator {
  /// The dimensions in which it exists, one digit each.
  std::string dimensions;
  /// The names of its arguments, for messages.
  std::string arguments;
};

const std::map<std::string, Generator> generators{
    {"channel_with_cylinder", {"23", "shell width : shells : skewness : colorize"}},
    {"cheese", {"23", "holes in each direction"}},
    {"concentric_hyper_shells",
     {"23", "centre : inner radius : outer radius : shells : skewness : cells : colorize"}},
    {"cylinder", {"23", "radius : half length"}},
    {"cylinder_shell", {"3", "length : inner radius : outer radius : cells around : cells along"}},
    {"eccentric_hyper_shell",
     {"23", "inner centre : outer centre : inner radius : outer radius : cells"}},
    {"enclosed_hyper_cube", {"23", "left : right : thickness : colorize"}},
    {"general_cell", {"123", "vertices : colorize"}},
    {"half_hyper_ball", {"23", "centre : radius"}},
    {"half_hyper_shell", {"23", "centre : inner radius : outer radius : cells : colorize"}},
    {"hyper_L", {"23", "left : right : colorize"}},
    {"hyper_ball", {"23", "centre : radius : manifold on boundary cells"}},
    {"hyper_ball_balanced", {"23", "centre : radius"}},
    {"hyper_cross", {"123", "cells in each arm : colorize"}},
    {"hyper_cube", {"123", "left : right : colorize"}},
    {"hyper_cube_slit", {"23", "left : right : colorize"}},
    {"hyper_cube_with_cylindrical_hole",
     {"23", "inner radius : half side : length : repetitions : colorize"}},
    {"hyper_rectangle", {"123", "corner : opposite corner : colorize"}},
    {"hyper_shell", {"23", "centre : inner radius : outer radius : cells : colorize"}},
    {"moebius", {"3", "cells : rotations : ring radius : bar radius"}},
    {"parallelepiped", {"123", "edges : colorize"}},
    {"parallelogram", {"2", "edges : colorize"}},
    {"pipe_junction", {"3", "three openings : their radii : junction : its radius : aspect ratio"}},
    {"plate_with_a_hole",
     {"23", "inner radius : outer radius : pad bottom : pad top : pad left : pad right : centre : "
            "polar manifold id : transfinite manifold id : length : slices : colorize"}},
    {"quarter_hyper_ball", {"23", "centre : radius"}},
    {"quarter_hyper_shell", {"23", "centre : inner radius : outer radius : cells : colorize"}},
    {"simplex", {"23", "vertices"}},
    {"subdivided_cylinder", {"3", "cells along : radius : half length"}},
    {"subdivided_hyper_L", {"23", "repetitions : corner : opposite corner : cells to remove"}},
    {"subdivided_hyper_cube", {"123", "repetitions : left : right : colorize"}},
    {"subdivided_hyper_cube_with_simplices", {"23", "repetitions : left : right : colorize"}},
    {"subdivided_hyper_rectangle", {"123", "repetitions : corner : opposite corner : colorize"}},
    {"subdivided_hyper_rectangle_with_simplices",
     {"23", "repetitions : corner : opposite corner : colorize"}},
    {"subdivided_parallelepiped", {"123", "repetitions : edges : colorize"}},
    {"torus", {"3", "ring radius : tube radius : cells around : angle"}},
    {"truncated_cone", {"23", "first radius : second radius : half length"}}};

/// Calls a generator as a mesh plugin would.
template <int dim>
class GeneratedMesh final : public MeshPlugin<dim> {
  using Position = dealii::Point<dim>;

public:
  GeneratedMesh(const std::string &name, const std::string &arguments)
      : name_(name), arguments_(arguments), split_arguments_(split(arguments, ':')) {}

  /// deal.II itself calls most of its functions by name. The others are called here.
  void fill(dealii::Triangulation<dim> &mesh) const override {
    namespace grid = dealii::GridGenerator;
    using Counts = std::vector<unsigned>;
    if (name_ == "parallelepiped" || name_ == "parallelogram")
      return fill_parallelepiped(mesh, 1, 0);
    if (name_ == "subdivided_parallelepiped")
      return fill_parallelepiped(mesh, argument<unsigned>(0), 1);
    if constexpr (dim > 1) {
      if (name_ == "subdivided_hyper_L")
        return grid::subdivided_hyper_L(mesh, list_argument<unsigned>(0, dim),
                                        argument<Position>(1), argument<Position>(2),
                                        list_argument<int>(3, dim));
      if (name_.ends_with("_with_simplices")) {
        if (argument<bool>(3))
          throw InputError("deal.II 9.4 cannot colorize it. Use Geometry = box with simplices");
        const auto corner = [&](std::size_t index) {
          Position x;
          for (int d = 0; d < dim; ++d)
            x[d] = argument<double>(index);
          return x;
        };
        if (name_ == "subdivided_hyper_cube_with_simplices")
          return grid::subdivided_hyper_rectangle_with_simplices(
              mesh, Counts(dim, argument<unsigned>(0)), corner(1), corner(2));
        return grid::subdivided_hyper_rectangle_with_simplices(
            mesh, list_argument<unsigned>(0, dim), argument<Position>(1), argument<Position>(2));
      }
    }
    if constexpr (dim == 3)
      if (name_ == "pipe_junction") {
        std::vector<std::pair<Position, double>> openings;
        for (std::size_t i = 0; i < 3; ++i)
          openings.emplace_back(list_argument<Position>(0, 3)[i], list_argument<double>(1, 3)[i]);
        return grid::pipe_junction(mesh, openings, {argument<Position>(2), argument<double>(3)},
                                   argument<double>(4));
      }
    check_lengths();
    grid::generate_from_name_and_arguments(mesh, name_, arguments_);
  }

private:
  template <typename T>
  T argument(std::size_t index) const {
    return dealii::Patterns::Tools::Convert<T>::to_value(split_arguments_.at(index));
  }

  template <typename T>
  std::vector<T> list_argument(std::size_t index, std::size_t length) const {
    auto values = argument<std::vector<T>>(index);
    if (values.size() != length)
      throw InputError(concat("'", split_arguments_[index], "' needs ", length, " entries"));
    return values;
  }

  /// deal.II checks these only in its debug build, and reads past the end of a short list.
  void check_lengths() const {
    if (name_ == "cheese" || (name_ == "subdivided_hyper_rectangle" &&
                              split_arguments_[0].find_first_of(".;") == std::string::npos))
      list_argument<unsigned>(0, dim);
    if (name_ == "hyper_cross")
      list_argument<unsigned>(0, 2 * dim);
    if (name_ == "general_cell" || name_ == "simplex")
      list_argument<Position>(0, name_ == "simplex" ? dim + 1 : 1 << dim);
  }

  void fill_parallelepiped(dealii::Triangulation<dim> &mesh, unsigned repetitions,
                           std::size_t first) const {
    std::array<dealii::Tensor<1, dim>, dim> edges;
    std::copy_n(list_argument<Position>(first, dim).begin(), dim, edges.begin());
    dealii::GridGenerator::subdivided_parallelepiped<dim, dim>(
        mesh, Position(), edges, std::vector(dim, repetitions), argument<bool>(first + 1));
  }

  std::string name_, arguments_;
  std::vector<std::string> split_arguments_;
};

/// With bad arguments deal.II may crash or loop, so generate_grid() tries this in isolation first.
CoarseMesh generate_in_this_process(const std::string &name, const std::string &arguments,
                                    int dimension) {
  if (dimension == 1)
    return GeneratedMesh<1>(name, arguments).make();
  return dimension == 2 ? GeneratedMesh<2>(name, arguments).make()
                        : GeneratedMesh<3>(name, arguments).make();
}

} // namespace

std::vector<std::string> grid_generator_names() {
  std::vector<std::string> names;
  for (const auto &entry : generators)
    names.push_back(entry.first);
  return names;
}

CoarseMesh generate_grid(const std::string &name, const std::string &arguments, int dimension) {
  const Generator &generator = generators.at(name);
  if (generator.dimensions.find(std::to_string(dimension)) == std::string::npos)
    throw InputError(concat("there is no ", name, " in ", dimension,
                            "D. Write `set Dimension = ", generator.dimensions.front(), "`."));
  const std::string usage =
      concat(name, " takes `", generator.arguments,
             "`. Commas separate the entries of a point or list, and semicolons the points of a "
             "list; a switch is true or false.");
  const std::size_t given = split(arguments, ':').size();
  if (const std::size_t needed = split(generator.arguments, ':').size(); given != needed)
    throw InputError(concat("gives ", given, " of ", needed, " arguments. ", usage));

  // Ends an endless loop, and leaves time for a large mesh.
  constexpr unsigned cpu_seconds = 120;
  const IsolatedResult trial = try_in_isolation(
      [&] {
        return std::to_string(generate_in_this_process(name, arguments, dimension).cells.size());
      },
      cpu_seconds);
  if (!trial.succeeded)
    throw InputError(
        concat("deal.II made no mesh of these: ", dealii_cause(trial.text), ". ", usage));
  return generate_in_this_process(name, arguments, dimension);
}

} // namespace saltus
