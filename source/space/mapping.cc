#include <saltus/base/parallel.h>
#include <saltus/space/mapping.h>
#include <saltus/space/vector_access.h>

#include <cmath>

namespace saltus {
namespace {

/// A cell is affine if the map through its first corners meets the others up to rounding, relative
/// to the cell's extent and to the size of its coordinates.
constexpr double affine_tolerance = 1e-13;
constexpr double coordinate_rounding = 1e-15;

/// The map of a coarse cell, if it is affine.
std::optional<AffineMap> affine_map(const CoarseMesh &mesh, const CoarseMesh::Cell &cell) {
  if (cell.curved)
    return {};
  AffineMap map{.origin = mesh.vertices[cell.corners[0]]};
  Point extent{};
  for (int a = 0; a < mesh.dimension; ++a)
    for (int d = 0; d < mesh.dimension; ++d) {
      map.axes[a][d] = mesh.vertices[cell.corners[axis_corner(cell.shape, a)]][d] - map.origin[d];
      extent[d] += std::abs(map.axes[a][d]);
    }
  for (int corner = 0; corner < corner_count(cell.shape); ++corner) {
    const Point image = map(reference_corner(cell.shape, corner));
    for (int d = 0; d < mesh.dimension; ++d)
      if (std::abs(image[d] - mesh.vertices[cell.corners[corner]][d]) >
          affine_tolerance * extent[d] + coordinate_rounding * std::abs(image[d]))
        return {};
  }
  return map;
}

/// How far a point lies outside the reference cell.
double distance_outside(Shape shape, const Point &x) {
  double outside = is_simplex(shape) ? x[0] + x[1] + x[2] - 1 : 0;
  for (const double coordinate : x)
    outside = std::max({outside, -coordinate, coordinate - 1});
  return outside;
}

} // namespace

std::array<Point, 3> inverse_axes(const AffineMap &map, int dimension) {
  std::array<Point, 3> axes = map.axes;
  for (int d = dimension; d < 3; ++d)
    axes[d][d] = 1;
  std::array<Point, 3> rows{};
  for (int a = 0; a < 3; ++a)
    for (int d = 0; d < 3; ++d)
      rows[a][d] = axes[(a + 1) % 3][(d + 1) % 3] * axes[(a + 2) % 3][(d + 2) % 3] -
                   axes[(a + 1) % 3][(d + 2) % 3] * axes[(a + 2) % 3][(d + 1) % 3];
  const double determinant =
      rows[0][0] * axes[0][0] + rows[0][1] * axes[0][1] + rows[0][2] * axes[0][2];
  for (Point &row : rows)
    for (double &entry : row)
      entry /= determinant;
  return rows;
}

Mapping::Mapping(const Mesh &mesh, int degree) : mesh_(mesh), degree_(degree) {
  const CoarseMesh &coarse = mesh.coarse();
  const int dimension = mesh.dimension();
  std::uint32_t tree = CoarseMesh::none;
  std::optional<AffineMap> affine;
  data_.reserve(std::size_t{mesh.size()} * dimension * (dimension + 1));
  for (std::uint32_t cell = 0; cell < mesh.size(); ++cell) {
    const Leaf &leaf = mesh.leaves()[cell];
    const CoarseMesh::Cell &root = mesh.root(cell);
    if (std::exchange(tree, leaf.tree) != leaf.tree)
      affine = affine_map(coarse, root);
    const AffineMap in_tree = map_to_ancestor(root.shape, leaf);
    starts_.push_back(data_.size());
    if (affine) {
      elements_.push_back(nullptr);
      const Point origin = (*affine)(in_tree.origin);
      data_.insert(data_.end(), origin.begin(), origin.begin() + dimension);
      for (int a = 0; a < dimension; ++a) {
        const Point axis = AffineMap{{}, affine->axes}(in_tree.axes[a]);
        data_.insert(data_.end(), axis.begin(), axis.begin() + dimension);
      }
      continue;
    }
    const Element &element = Element::get(root.shape, root.curved ? degree : 1);
    elements_.push_back(&element);
    data_.resize(data_.size() + std::size_t{element.size()} * dimension);
    for (unsigned i = 0; i < element.size(); ++i) {
      const Point x = coarse.map(tree, in_tree(element.nodes().points[i]));
      for (int d = 0; d < dimension; ++d)
        data_[starts_.back() + std::size_t{element.size()} * d + i] = x[d];
    }
  }
  const bool is_exact = coarse.geometry_degree && degree >= *coarse.geometry_degree;
  if (mesh.has_hanging_faces() && !is_exact)
    close_hanging_gaps();
}

/// The two sides of a curved hanging face interpolate it differently. Making the coordinates
/// continuous functions puts the fine side onto the coarse one.
void Mapping::close_hanging_gaps() {
  const Unknowns shared =
      Unknowns::continuous(mesh_, degree_, std::vector<bool>(mesh_.coarse().boundaries.size()),
                           std::vector<bool>(mesh_.coarse().interfaces.size(), true));
  const Unknowns by_cell =
      Unknowns::discontinuous(mesh_, std::vector<std::uint8_t>(mesh_.owned_count(), degree_));
  Vector coordinates(by_cell.size());
  for (int d = 0; d < mesh_.dimension(); ++d) {
    for (std::uint32_t cell = 0; cell < mesh_.owned_count(); ++cell) {
      const Element &element = by_cell.element(cell);
      double *values = &coordinates[by_cell.start(cell)];
      if (mesh_.root(cell).curved)
        std::copy_n(data(cell) + std::size_t{element.size()} * d, element.size(), values);
      else
        for (const Point &x : positions(cell, element.nodes().points))
          *values++ = x[d];
    }
    make_continuous(shared, coordinates);
    const VectorReader<double> reader(by_cell, coordinates.data());
    for (std::uint32_t cell = 0; cell < mesh_.size(); ++cell)
      if (const std::size_t size = by_cell.element(cell).size(); mesh_.root(cell).curved)
        std::copy_n(reader.cell(cell), size, &data_[starts_[cell] + size * d]);
  }
}

std::vector<Point> Mapping::positions(std::uint32_t cell, std::span<const Point> references) const {
  std::vector<Point> result(references.size());
  if (element(cell) == nullptr) {
    std::transform(references.begin(), references.end(), result.begin(), tangent(cell, {}));
    return result;
  }
  const DenseMatrix table = element(cell)->table(references);
  for (std::size_t q = 0; q < table.rows; ++q)
    for (int d = 0; d < mesh_.dimension(); ++d)
      for (std::size_t i = 0; i < table.columns; ++i)
        result[q][d] += table(q, i) * data(cell)[table.columns * d + i];
  return result;
}

AffineMap Mapping::tangent(std::uint32_t cell, const Point &reference) const {
  const int dimension = mesh_.dimension();
  AffineMap map;
  // The first pass, with no derivative, gives the position.
  for (int a = Element::no_derivative; a < dimension; ++a) {
    Point &target = a < 0 ? map.origin : map.axes[a];
    if (element(cell) == nullptr) {
      std::copy_n(data(cell) + std::ptrdiff_t{a + 1} * dimension, dimension, target.begin());
      continue;
    }
    const DenseMatrix row = element(cell)->table({&reference, 1}, a);
    for (int d = 0; d < dimension; ++d)
      row.multiply_add(data(cell) + row.columns * d, &target[d]);
  }
  if (element(cell) == nullptr)
    map.origin = map(reference);
  return map;
}

std::optional<Point> Mapping::locate(std::uint32_t cell, const Point &position,
                                     double slack) const {
  // Convergence is quadratic, so a step below the tolerance leaves an error of about its square.
  constexpr double step_tolerance = 1e-7;
  constexpr int max_iterations = 20;
  // Far outside the reference cell, the polynomial map means nothing.
  constexpr double max_distance_outside = 2;
  const int dimension = mesh_.dimension();
  const Shape shape = mesh_.shape(cell);
  Point reference = reference_centre(shape);
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    const AffineMap map = tangent(cell, reference);
    const std::array<Point, 3> inverse = inverse_axes(map, dimension);
    double moved = 0;
    for (int a = 0; a < dimension; ++a) {
      double step = 0;
      for (int d = 0; d < dimension; ++d)
        step += inverse[a][d] * (position[d] - map.origin[d]);
      reference[a] += step;
      moved += std::abs(step);
    }
    if (element(cell) == nullptr || moved < step_tolerance)
      return distance_outside(shape, reference) <= slack ? std::optional(reference) : std::nullopt;
    if (!(distance_outside(shape, reference) < max_distance_outside))
      break;
  }
  return {};
}

bool Mapping::true_cell_contains(std::uint32_t cell, const Point &position, Point reference,
                                 double slack) const {
  // The chord method, which converges linearly: the cell's own map is near enough to the true one
  // to serve as its derivative.
  constexpr int iterations = 30;
  constexpr double max_distance_outside = 1;
  const int dimension = mesh_.dimension();
  const std::array<Point, 3> inverse = inverse_axes(tangent(cell, reference), dimension);
  for (int iteration = 0; iteration < iterations &&
                          distance_outside(mesh_.shape(cell), reference) < max_distance_outside;
       ++iteration) {
    const Point image = mesh_.position(cell, reference);
    for (int a = 0; a < dimension; ++a)
      for (int d = 0; d < dimension; ++d)
        reference[a] += inverse[a][d] * (position[d] - image[d]);
  }
  return distance_outside(mesh_.shape(cell), reference) <= slack;
}

std::pair<Point, Point> Mapping::bounds(std::uint32_t cell) const {
  Point lower{};
  Point upper{};
  const int dimension = mesh_.dimension();
  for (int d = 0; d < dimension; ++d) {
    if (element(cell) != nullptr) {
      const std::size_t size = element(cell)->size();
      const auto [least, most] =
          std::minmax_element(data(cell) + size * d, data(cell) + size * (d + 1));
      lower[d] = *least;
      upper[d] = *most;
      continue;
    }
    const bool simplex = is_simplex(mesh_.shape(cell));
    for (int a = 0; a < dimension; ++a) {
      const double side = data(cell)[(a + 1) * dimension + d];
      lower[d] = std::min(lower[d], side + (simplex ? 0 : lower[d]));
      upper[d] = std::max(upper[d], side + (simplex ? 0 : upper[d]));
    }
    lower[d] += data(cell)[d];
    upper[d] += data(cell)[d];
  }
  return {lower, upper};
}

} // namespace saltus
