#include <saltus/view/reorientation.h>

#include <algorithm>
#include <cmath>

namespace saltus {

const std::vector<Reorientation> &Reorientation::all(Shape shape) {
  static std::map<Shape, std::vector<Reorientation>> known;
  std::vector<Reorientation> &reorientations = known[shape];
  if (!reorientations.empty())
    return reorientations;
  reorientations.push_back({shape, {0, 1, 2, 3, 4, 5, 6, 7}});
  if (is_simplex(shape))
    reorientations.push_back({shape, {0, 2, 1, 3}});
  if (shape == Shape::quadrilateral)
    reorientations.insert(reorientations.end(),
                          {{shape, {1, 3, 0, 2}}, {shape, {2, 0, 3, 1}}, {shape, {3, 2, 1, 0}}});
  return reorientations;
}

Reorientation::Reorientation(Shape shape, const std::array<int, 8> &corners)
    : corners_(corners), map_{.origin = reference_corner(shape, corners[0])} {
  for (int a = 0; a < dimension_of(shape); ++a)
    for (int d = 0; d < dimension_of(shape); ++d)
      map_.axes[a][d] = reference_corner(shape, corners[axis_corner(shape, a)])[d] - map_.origin[d];
}

Point Reorientation::to_dealii_cell(const Point &ours) const {
  // The axes are orthonormal, so the inverse is the transpose.
  Point theirs{};
  for (int a = 0; a < 3; ++a)
    for (int d = 0; d < 3; ++d)
      theirs[a] += map_.axes[a][d] * (ours[d] - map_.origin[d]);
  return theirs;
}

const std::vector<unsigned> &Reorientation::nodes(const Element &element) const {
  std::vector<unsigned> &order = nodes_[&element];
  const std::vector<Point> &positions = element.nodes().points;
  while (order.size() < positions.size()) {
    const Point x = to_our_cell(positions[order.size()]);
    const auto distance = [&](const Point &y) {
      return std::abs(x[0] - y[0]) + std::abs(x[1] - y[1]) + std::abs(x[2] - y[2]);
    };
    order.push_back(std::ranges::min_element(positions, {}, distance) - positions.begin());
  }
  return order;
}

} // namespace saltus
