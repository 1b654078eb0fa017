#include "data_values.h"

#include <saltus/expression/program.h>

#include <map>

namespace saltus {
namespace {

/// For each material or boundary. The samples give only scales, so a few thousand are enough.
constexpr std::size_t most_samples = 2000;
constexpr int time_samples = 16;

/// Positions at which to sample, by coordinate.
using Positions = std::array<std::vector<double>, 3>;

/// Cells, each with a face, or -1 for the whole cell.
using Parts = std::vector<std::pair<std::uint32_t, int>>;
/// The faces of each boundary, by the material beside them.
using FaceParts = std::map<std::pair<int, int>, Parts>;

/// A point in the hull of some corners. Successive `sample`s spread over it, corners first.
Point reference_point(Shape shape, const std::vector<int> &corners, std::size_t sample) {
  if (sample < corners.size())
    return reference_corner(shape, corners[sample]);
  // The weights follow a Weyl sequence. Their fourth powers keep the points from the centre.
  constexpr std::array<double, 8> primes{2, 3, 5, 7, 11, 13, 17, 19};
  Point point{};
  double total = 0;
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const double weight =
        std::pow(std::fmod(static_cast<double>(sample) * std::sqrt(primes[i]), 1), 4);
    total += weight;
    for (int d = 0; d < 3; ++d)
      point[d] += weight * reference_corner(shape, corners[i])[d];
  }
  return {point[0] / total, point[1] / total, point[2] / total};
}

/// About `most_samples` positions, spread over the parts.
Positions positions_in(const CoarseMesh &mesh, const Parts &parts) {
  Positions positions;
  constexpr std::size_t least_samples_in_part = 4;
  const std::size_t stride = parts.size() / (most_samples / least_samples_in_part) + 1;
  for (std::size_t i = 0; i < parts.size(); i += stride) {
    const auto [cell, face] = parts[i];
    const Shape shape = mesh.cells[cell].shape;
    std::vector<int> corners(corner_count(face < 0 ? shape : face_shape(shape)));
    for (int corner = 0; corner < static_cast<int>(corners.size()); ++corner)
      corners[corner] = face < 0 ? corner : face_corner(shape, face, corner);
    const std::size_t count = corners.size() == 1 ? 1 : most_samples * stride / parts.size();
    for (std::size_t sample = 0; sample < count; ++sample) {
      const Point position = mesh.map(cell, reference_point(shape, corners, sample));
      for (int d = 0; d < 3; ++d)
        positions[d].push_back(position[d]);
    }
  }
  return positions;
}

/// Widens `values` to hold the function's finite values at the positions, and at some of the times.
void include_samples(const Expression &function, const Positions &positions, const Interval &times,
                     Interval &values) {
  const Program program({function});
  Arguments arguments;
  for (int d = 0; d < 3; ++d)
    arguments.set(Variable::x + d, positions[d].data());
  for (int i = 0; i <= (function.depends_on(Variable::t) ? time_samples : 0); ++i) {
    // Roots keep the samples out of step with periodic data.
    arguments.set_uniform(Variable::t,
                          std::lerp(times.low, times.high, std::sqrt(1.0 * i / time_samples)));
    program.run(arguments, positions[0].size());
    for (std::size_t k = 0; k < positions[0].size(); ++k)
      if (std::isfinite(program[0][k]))
        values.include(program[0][k]);
  }
}

/// The value that a boundary draws the solution to: g, or where a flux that is linear in u
/// vanishes.
std::optional<Expression> ambient_value(const BoundaryCondition &condition, int material) {
  const Expression &g = condition.values[material];
  if (condition.type == BoundaryType::dirichlet)
    return g;
  const Expression outflow = condition.coefficient * Variable::u - g;
  const Expression slope = outflow.derivative(Variable::u);
  if (condition.type == BoundaryType::outflow || slope.is_zero() || slope.depends_on(Variable::u) ||
      (outflow.variables() & variables_named("n", 3)).any() || has_fields(outflow.variables()))
    return {};
  return -outflow.substitute({{Variable::u, 0}}) / slope;
}

double extent_of(const Positions &positions) {
  double extent = 0;
  for (const std::vector<double> &coordinates : positions)
    extent = std::max(extent, std::ranges::max(coordinates) - std::ranges::min(coordinates));
  return extent;
}

/// The least power of two at which a material's law carries this flux, or zero.
double slope_for(const Material &material, const Problem &problem, const Positions &positions,
                 double t, double flux) {
  const Expression law = material.diffusion[0][0].substitute(
      {{Variable::u, problem.typical_values().middle()}, {Variable::uy, 0}, {Variable::uz, 0}});
  constexpr int widest_exponent = 80;
  for (int exponent = -widest_exponent; flux > 0 && exponent <= widest_exponent; ++exponent)
    if (const double slope = std::exp2(exponent);
        slope * evaluate(law.substitute({{Variable::ux, slope}}),
                         {positions[0].back(), positions[1].back(), positions[2].back()}, t) >=
        flux)
      return slope;
  return 0;
}

/// The greater of the slope between the typical values, and of that which carries away what sources
/// and boundary fluxes bring.
double typical_slope(const Problem &problem, const CoarseMesh &mesh,
                     const std::vector<Parts> &cells, const FaceParts &faces,
                     const Interval &times) {
  const auto magnitude = [&](const Expression &datum, const Positions &positions) {
    Interval values;
    include_samples(at_solution(problem.at_typical_fields(datum), problem.typical_values().middle())
                        .substitute({{Variable::nx, 1}, {Variable::ny, 0}, {Variable::nz, 0}}),
                    positions, times, values);
    return values.magnitude();
  };
  std::vector<Positions> positions;
  double extent = 0;
  double flux = 0;
  for (std::size_t m = 0; m < cells.size(); ++m) {
    positions.push_back(positions_in(mesh, cells[m]));
    if (cells[m].empty())
      continue;
    extent = std::max(extent, extent_of(positions[m]));
    flux = std::max(flux, magnitude(problem.materials[m].source, positions[m]) *
                              extent_of(positions[m]) / (2 * problem.dimension));
  }
  for (const auto &[key, parts] : faces)
    if (const BoundaryCondition &condition = problem.boundaries[key.first];
        condition.type == BoundaryType::neumann)
      flux = std::max(flux, magnitude(condition.values[key.second], positions_in(mesh, parts)));
  for (const PointSource &source : problem.point_sources)
    flux = std::max(flux, magnitude(source.rate, {{{0}, {0}, {0}}}) /
                              std::pow(extent, problem.dimension + problem.radial_power - 1));
  double slope = problem.typical_values().width() / extent;
  for (std::size_t m = 0; m < cells.size(); ++m)
    if (!cells[m].empty() && problem.materials[m].has_gradient_law())
      slope =
          std::max(slope, slope_for(problem.materials[m], problem, positions[m], times.low, flux));
  return slope > 0 ? slope : 1;
}

} // namespace

void sample_data_values(Problem &problem, const CoarseMesh &mesh, const Interval &times) {
  const bool needs_slope = problem.has_gradient_law();
  std::vector<Parts> cells(problem.materials.size());
  FaceParts faces;
  for (std::uint32_t cell = 0; cell < mesh.cells.size(); ++cell) {
    const CoarseMesh::Cell &root = mesh.cells[cell];
    if (cells[root.material].empty() || needs_slope ||
        !problem.materials[root.material].initial_value.constant())
      cells[root.material].emplace_back(cell, -1);
    for (int face = 0; face < face_count(root.shape); ++face)
      if (root.links[face].cell == CoarseMesh::none)
        faces[{root.links[face].boundary, root.material}].emplace_back(cell, face);
  }

  Interval initial;
  for (std::size_t m = 0; m < cells.size(); ++m)
    if (!cells[m].empty() && !problem.materials[m].fixed_value)
      include_samples(problem.materials[m].initial_value, positions_in(mesh, cells[m]),
                      {times.low, times.low}, initial);
  problem.initial_values = initial.is_empty() ? Interval{0, 0} : initial;
  for (const auto &[key, parts] : faces)
    if (const auto value = ambient_value(problem.boundaries[key.first], key.second)) {
      if (const auto number = value->constant(); number && std::isfinite(*number))
        problem.boundary_values.include(*number);
      else
        include_samples(*value, positions_in(mesh, parts), times, problem.boundary_values);
    }
  for (const Region &region : mesh.boundaries)
    if (const int m = region.covers_material ? region.surface->first : -1;
        m >= 0 && !cells[m].empty())
      include_samples(*problem.materials[m].fixed_value, positions_in(mesh, cells[m]), times,
                      problem.boundary_values);
  if (needs_slope)
    problem.typical_slope = typical_slope(problem, mesh, cells, faces, times);
}

} // namespace saltus
