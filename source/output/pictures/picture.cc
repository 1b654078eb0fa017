#include <saltus/output/picture.h>

#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/space/space.h>

#include "canvas.h"

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// Into how many pieces to cut each side of a cell that is so many pixels wide.
int intervals_for(double pixels, int dimension) {
  // By dimension from 1: more pieces look smoother, and cost their number to that power.
  constexpr std::array<int, 3> pixels_per_interval{3, 3, 8}, most_intervals{128, 64, 12};
  const int halvings = std::max(std::ilogb(pixels / pixels_per_interval[dimension - 1]), 0);
  return std::min(1 << halvings, most_intervals[dimension - 1]);
}

/// Makes pictures of one function. Each is collective.
class Renderer {
public:
  Renderer(const Space &space, const Vector &function, int longest_side)
      : space_(space), reader_(space.unknowns(), function.data()), points_(space.geometry()),
        longest_side_(longest_side) {}

  /// The plane on which the coordinate number `normal` equals `position`.
  Picture section(int normal, double position) {
    const int right = normal == 0 ? 1 : 0;
    const int up = normal == 2 ? 1 : 2;
    Camera camera{{}, position};
    camera.axes[0][right] = camera.axes[1][up] = camera.axes[2][normal] = 1;
    Canvas canvas(camera, space_.bounds(), space_.dimension(), longest_side_);
    for (const CellBatch &batch : space_.cell_batches())
      paint(canvas, batch, batch.shape(), {});
    Picture picture = canvas.finish();
    const auto span = [&](int d) {
      return concat("xyz"[d], " from ", space_.bounds().first[d], " to ",
                    space_.bounds().second[d]);
    };
    picture.caption = span(right) + ", " + span(up) + ".";
    return picture;
  }

  /// The lit surface of a 3D domain: from above if `side` is 1, and from the opposite corner if it
  /// is -1.
  Picture surface(double side) {
    // In radians.
    constexpr double azimuth = 0.6;
    constexpr double elevation = 0.5;
    const Point right{side * std::cos(azimuth), side * std::sin(azimuth), 0};
    const Point up{-std::sin(azimuth) * std::sin(elevation),
                   std::cos(azimuth) * std::sin(elevation), std::cos(elevation)};
    const Point towards{side * std::sin(azimuth) * std::cos(elevation),
                        -side * std::cos(azimuth) * std::cos(elevation),
                        side * std::sin(elevation)};
    Canvas canvas({{right, up, towards}}, space_.bounds(), 3, longest_side_);
    for (const FaceBatch &batch : space_.face_batches())
      for (int s = 0; s < batch.side_count(); ++s)
        if (batch.at_boundary() || may_touch_periodic_side(batch.sides[s]))
          paint(canvas, batch.sides[s], batch.shape(), batch.placements[s]);
    Picture picture = canvas.finish();
    picture.caption = side > 0 ? "The surface from above, at high x and low y."
                               : "The surface from below, at low x and high y.";
    return picture;
  }

private:
  /// Faces on periodic sides are inner faces of the mesh, and yet part of the surface.
  bool may_touch_periodic_side(const CellBatch &batch) const {
    if (!space_.mesh().coarse().periodic_twins.empty())
      return true;
    const auto &[lower, upper] = space_.bounds();
    for (int d = 0; d < 3; ++d)
      for (unsigned lane = 0; space_.mesh().coarse().periodic[d] && lane < batch.count; ++lane)
        if (const auto [low, high] = space_.mapping().bounds(batch[lane]);
            std::min(low[d] - lower[d], upper[d] - high[d]) < (high[d] - low[d]) / 4)
          return true;
    return false;
  }

  /// Paints the cells of a batch or, with a placement, one face of each, which has the shape
  /// `shape`.
  void paint(Canvas &canvas, const CellBatch &batch, Shape shape,
             std::optional<Placement> placement) {
    std::array<double, lanes> pixels{};
    for (unsigned lane = 0; lane < batch.count; ++lane)
      pixels[lane] =
          canvas.size_in_pixels(space_.mapping().bounds(batch[lane]), batch.map != nullptr);
    if (std::ranges::max(pixels) == 0)
      return;
    const int intervals = intervals_for(std::ranges::max(pixels), dimension_of(shape));
    points_.reinit(batch, QuadratureRule::lattice(shape, intervals), placement);
    points_.evaluate(reader_, values_, false);
    for (unsigned lane = 0; lane < batch.count; ++lane)
      if (pixels[lane] > 0)
        canvas.paint(points_, values_.data(), lane, intervals,
                     space_.mesh().global_index(batch[lane]) + 1);
  }

  const Space &space_;
  VectorReader<double> reader_;
  Geometry points_;
  Packs<> values_;
  int longest_side_;
};

/// A node at which a function has its least or greatest value.
struct Extremum {
  bool is_found = false;
  double value = 0;
  Point node{};
  /// A hair from the node into its cell, so that a plane through it runs along no face.
  Point inside{};
};

/// Of the nodes with the value that is farthest from the mean, the one nearest to the middle of the
/// domain. Collective.
Extremum find_extremum(const Space &space, const Vector &function, const Interval &range) {
  const double mean = integral(space, function) / space.measure();
  const double value = range.high - mean >= mean - range.low ? range.high : range.low;
  const auto off_middle = [&](const Extremum &extremum) {
    double square = 0;
    for (int d = 0; d < 3; ++d)
      square +=
          std::pow(2 * extremum.node[d] - space.bounds().first[d] - space.bounds().second[d], 2);
    return extremum.is_found ? square : HUGE_VAL;
  };
  // Values within this share of the range count as equal.
  constexpr double tie = 1e-6;
  // `inside` lies this share of the way to a point of the reference cell on no plane of symmetry.
  constexpr double nudge = 1e-3;
  Extremum best;
  for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell)
    for (unsigned node = 0; node < space.element(cell).size(); ++node) {
      if (std::abs(function[space.unknowns().index(cell, node)] - value) > tie * range.width())
        continue;
      std::array<Point, 2> references;
      references.fill(space.element(cell).nodes().points[node]);
      for (int d = 0; d < 3; ++d)
        references[1][d] = std::lerp(references[1][d], 0.22 + 0.01 * d, nudge);
      const std::vector<Point> positions = space.mapping().positions(cell, references);
      if (const Extremum here{true, value, positions[0], positions[1]};
          off_middle(here) < off_middle(best))
        best = here;
    }
  return std::ranges::min(parallel::all_gather(std::vector{best}), {}, off_middle);
}

/// Of the three planes through the extreme, the one that shows most of the range on the most area.
Picture best_slice(Renderer &renderer, const Space &space, const Extremum &extremum) {
  // The area counts far less than the range, and a near tie goes to the earlier plane.
  constexpr double area_exponent = 0.125, least_gain = 1.001;
  Picture best;
  double best_score = -1;
  for (const int normal : {2, 1, 0}) {
    Picture slice = renderer.section(normal, extremum.inside[normal]);
    const auto filled =
        std::ranges::count_if(slice.values, [](double v) { return std::isfinite(v); });
    const double area = static_cast<double>(filled) / static_cast<double>(slice.values.size()) /
                        (space.bounds().second[normal] - space.bounds().first[normal]);
    const double score = slice.range.width() * std::pow(area, area_exponent);
    if (score <= least_gain * best_score)
      continue;
    best_score = score;
    best = std::move(slice);
    best.caption =
        concat("The slice ", "xyz"[normal], " = ", extremum.node[normal], ", through the value ",
               extremum.value, " at ", format_point(extremum.node, 3), ": ", best.caption);
  }
  return best;
}

} // namespace

std::vector<Picture> render_pictures(const Space &space, const Vector &function, int longest_side) {
  Renderer renderer(space, function, longest_side);
  const Interval range = nodal_interval(function);
  std::vector<Picture> pictures;
  if (space.dimension() < 3)
    pictures = {renderer.section(2, 0)};
  else
    pictures = {best_slice(renderer, space, find_extremum(space, function, range)),
                renderer.surface(1), renderer.surface(-1)};
  for (Picture &picture : pictures)
    picture.range = range;
  return pictures;
}

} // namespace saltus
