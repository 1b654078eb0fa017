#include "canvas.h"

#include <saltus/base/parallel.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace saltus {
namespace {

using Simplex = std::array<unsigned, 4>;

/// The simplices between the points of QuadratureRule::lattice(). In the coordinates x + y + z, y +
/// z, z the reference simplex is a part of the cube, so Kuhn's triangulation serves all shapes.
const std::vector<Simplex> &lattice_simplices(Shape shape, int intervals) {
  static std::map<std::pair<Shape, int>, std::vector<Simplex>> cache;
  std::vector<Simplex> &simplices = cache[{shape, intervals}];
  if (!simplices.empty())
    return simplices;
  const int dimension = dimension_of(shape);
  std::map<std::array<long, 3>, unsigned> numbers;
  for (Point x : QuadratureRule::lattice(shape, intervals).points) {
    for (int d = 1; d >= 0 && is_simplex(shape); --d)
      x[d] += x[d + 1];
    numbers.emplace(std::array{std::lround(x[0] * intervals), std::lround(x[1] * intervals),
                               std::lround(x[2] * intervals)},
                    numbers.size());
  }
  for (const auto &[first, number] : numbers) {
    std::array<int, 3> axes{0, 1, 2};
    do {
      Simplex simplex{number};
      std::array<long, 3> at = first;
      // Walks along the axes in this order, as long as that stays in the lattice.
      int done = 0;
      for (; done < dimension && axes[done] < dimension; ++done) {
        ++at[axes[done]];
        if (!numbers.contains(at))
          break;
        simplex[done + 1] = numbers.at(at);
      }
      if (done == dimension)
        simplices.push_back(simplex);
    } while (std::next_permutation(axes.begin(), axes.end()));
  }
  return simplices;
}

/// What a box spans along a direction.
Interval projected(const std::pair<Point, Point> &box, const Point &direction) {
  Interval span{0, 0};
  for (int d = 0; d < 3; ++d) {
    span.low += direction[d] * (direction[d] > 0 ? box.first : box.second)[d];
    span.high += direction[d] * (direction[d] > 0 ? box.second : box.first)[d];
  }
  return span;
}

} // namespace

Canvas::Canvas(const Camera &camera, const std::pair<Point, Point> &box, int dimension,
               int longest_side)
    : camera_(camera), dimension_(dimension) {
  const Interval across = picture_.horizontal_extent = projected(box, camera.axes[0]);
  const Interval up = projected(box, camera.axes[1]);
  // A more slender domain is drawn stretched.
  constexpr double least_aspect_ratio = 0.15;
  const auto pixels = [&](const Interval &side) {
    return static_cast<std::size_t>(
        longest_side *
        std::max(side.width() / std::max(across.width(), up.width()), least_aspect_ratio));
  };
  picture_.width = pixels(across);
  picture_.height = dimension == 1 ? 1 : pixels(up);
  origin_ = {across.low, up.low, camera.plane.value_or(0)};
  scales_[0] = static_cast<double>(picture_.width) / across.width();
  scales_[1] = dimension == 1 ? 0 : static_cast<double>(picture_.height) / up.width();
  priorities_.assign(picture_.width * picture_.height, -HUGE_VAL);
  picture_.values.resize(priorities_.size());
  picture_.cells.resize(priorities_.size());
  picture_.brightness.resize(camera.plane ? 0 : priorities_.size());
}

double Canvas::size_in_pixels(const std::pair<Point, Point> &box, bool is_curved) const {
  // How far a cell reaches from the middle of its box, in depths of the box: half, with a margin
  // for rounding, or for the bulge of a curved cell.
  constexpr double straight_reach = 0.500001, curved_reach = 0.7;
  const Interval depth = projected(box, camera_.axes[2]);
  if (camera_.plane && std::abs(*camera_.plane - depth.middle()) >
                           (is_curved ? curved_reach : straight_reach) * depth.width())
    return 0;
  return std::max(projected(box, camera_.axes[0]).width() * scales_[0],
                  projected(box, camera_.axes[1]).width() * scales_[1]);
}

void Canvas::paint(const Geometry &points, const Pack<> *values, unsigned lane, int intervals,
                   std::uint32_t cell) {
  // The lamp stands above the viewer, and to the left.
  constexpr Point lamp{-0.3, 0.6, 0.74};
  constexpr double ambient_light = 0.62, diffuse_light = 0.38;
  samples_.assign(points.size(), {});
  for (unsigned q = 0; q < points.size(); ++q) {
    Sample &sample = samples_[q];
    double cosine = 0;
    for (int a = 0; a < 3; ++a) {
      for (int d = 0; d < dimension_; ++d) {
        sample[a] += camera_.axes[a][d] * points.x(d)[q][lane];
        cosine += camera_.plane ? 0 : lamp[a] * camera_.axes[a][d] * points.normal(d)[q][lane];
      }
      sample[a] = (sample[a] - origin_[a]) * scales_[a];
    }
    sample[value_entry] = values[q][lane];
    sample[brightness_entry] =
        255 * (ambient_light + diffuse_light * std::min(std::abs(cosine), 1.0));
  }
  const Shape shape = points.rule().shape;
  for (const Simplex &s : lattice_simplices(shape, intervals))
    paint_simplex(dimension_of(shape),
                  {samples_[s[0]], samples_[s[1]], samples_[s[2]], samples_[s[3]]}, cell);
}

void Canvas::paint_simplex(int dimension, const std::array<Sample, 4> &corners,
                           std::uint32_t cell) {
  if (dimension == 1) {
    // A strip of height 2 covers the one row of pixels.
    const Sample above{corners[0][0], 2, 0, corners[0][value_entry], 0};
    paint_triangle(corners[0], corners[1], above, cell);
    paint_triangle(corners[1], {corners[1][0], 2, 0, corners[1][value_entry], 0}, above, cell);
    return;
  }
  if (dimension == 2)
    return paint_triangle(corners[0], corners[1], corners[2], cell);
  // The plane cuts three or four edges, in an order that makes a strip of triangles.
  std::array<Sample, 4> cuts{};
  std::size_t count = 0;
  for (const Sample &below : corners)
    for (const Sample &above : corners)
      if (below[height_entry] < 0 && above[height_entry] >= 0) {
        for (std::size_t i = 0; i < below.size(); ++i)
          cuts[count][i] = below[i] + (above[i] - below[i]) * below[height_entry] /
                                          (below[height_entry] - above[height_entry]);
        ++count;
      }
  for (std::size_t i = 2; i < count; ++i)
    paint_triangle(cuts[i - 2], cuts[i - 1], cuts[i], cell);
}

void Canvas::paint_triangle(const Sample &a, const Sample &b, const Sample &c, std::uint32_t cell) {
  // A little overlap, in barycentric coordinates, closes the cracks where cells are cut into pieces
  // differently.
  constexpr double section_overlap = 0.02, surface_overlap = 0.002;
  const double overlap = camera_.plane ? section_overlap : surface_overlap;
  // The first and last pixel along an axis whose centres may lie in the triangle.
  const auto range = [&](int d, std::size_t size) {
    return std::pair{
        std::max(std::ceil(std::min({a[d], b[d], c[d]}) - 0.5), 0.0),
        std::min(std::floor(std::max({a[d], b[d], c[d]}) - 0.5), static_cast<double>(size) - 1)};
  };
  const auto [left, right] = range(0, picture_.width);
  const auto [bottom, top] = range(1, picture_.height);
  const double area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]);
  for (auto row = static_cast<long>(bottom); row <= static_cast<long>(top); ++row)
    for (auto column = static_cast<long>(left); column <= static_cast<long>(right); ++column) {
      const double x = static_cast<double>(column) + 0.5 - a[0];
      const double y = static_cast<double>(row) + 0.5 - a[1];
      const double weight_b = (x * (c[1] - a[1]) - y * (c[0] - a[0])) / area;
      const double weight_c = (y * (b[0] - a[0]) - x * (b[1] - a[1])) / area;
      if (!(weight_b > -overlap && weight_c > -overlap && weight_b + weight_c < 1 + overlap))
        continue;
      const auto at_pixel = [&](int i) {
        return a[i] + weight_b * (b[i] - a[i]) + weight_c * (c[i] - a[i]);
      };
      const std::size_t pixel = row * picture_.width + column;
      const double priority = camera_.plane
                                  ? std::min({weight_b, weight_c, 1 - weight_b - weight_c})
                                  : at_pixel(height_entry);
      if (priority <= priorities_[pixel])
        continue;
      priorities_[pixel] = priority;
      picture_.values[pixel] = at_pixel(value_entry);
      picture_.cells[pixel] = cell;
      if (!camera_.plane)
        picture_.brightness[pixel] =
            static_cast<std::uint8_t>(std::min(at_pixel(brightness_entry), 255.0));
    }
}

Picture Canvas::finish() {
  // Each pixel comes from the rank with the highest priority there.
  std::vector<double> best = priorities_;
  parallel::max(best);
  const auto merge = [&]<typename T>(std::vector<T> &pixels, double where_empty) {
    std::vector<double> own(pixels.size());
    for (std::size_t i = 0; i < own.size(); ++i)
      own[i] = priorities_[i] == best[i] ? pixels[i] : -HUGE_VAL;
    parallel::max(own);
    for (std::size_t i = 0; i < own.size(); ++i)
      pixels[i] = static_cast<T>(std::isfinite(best[i]) ? own[i] : where_empty);
  };
  merge(picture_.values, std::nan(""));
  merge(picture_.cells, 0);
  merge(picture_.brightness, 0);
  for (const double value : picture_.values)
    picture_.range.include(value);
  return std::move(picture_);
}

} // namespace saltus
