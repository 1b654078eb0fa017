#include <saltus/base/parallel.h>
#include <saltus/output/picture.h>
#include <saltus/space/space.h>

#include <map>

namespace saltus {
namespace {

constexpr double longest_side = 640;

/// A place in pixels, with the height above the slice as its third coordinate, and the value there.
using Sample = std::array<double, 4>;
using Simplex = std::array<unsigned, 4>;

/// The simplices between the points of Rule::lattice(). In the coordinates x + y + z, y + z, z the
/// reference simplex is a part of the cube, so Kuhn's triangulation serves all shapes.
const std::vector<Simplex> &lattice_simplices(Shape shape, int intervals) {
  static std::map<std::pair<Shape, int>, std::vector<Simplex>> cache;
  std::vector<Simplex> &simplices = cache[{shape, intervals}];
  if (!simplices.empty())
    return simplices;
  const int dimension = dimension_of(shape);
  std::map<std::array<long, 3>, unsigned> numbers;
  for (Point x : Rule::lattice(shape, intervals).points) {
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
      int done = 0;
      for (; done < dimension && axes[done] < dimension && (++at[axes[done]], numbers.contains(at));
           ++done)
        simplex[done + 1] = numbers.at(at);
      if (done == dimension)
        simplices.push_back(simplex);
    } while (std::next_permutation(axes.begin(), axes.end()));
  }
  return simplices;
}

class Painter {
public:
  explicit Painter(Picture &picture) : picture_(picture), hits(picture.values.size(), 0.0) {}

  void paint(int dimension, const std::array<Sample, 4> &corners, double cell) {
    if (dimension == 1) {
      const Sample above{corners[0][0], 2, 0, corners[0][3]};
      triangle(corners[0], corners[1], above, cell);
      triangle(corners[1], {corners[1][0], 2, 0, corners[1][3]}, above, cell);
      return;
    }
    if (dimension == 2)
      return triangle(corners[0], corners[1], corners[2], cell);
    std::array<Sample, 4> cuts{};
    std::size_t count = 0;
    for (const Sample &below : corners)
      for (const Sample &above : corners)
        if (below[2] < 0 && above[2] >= 0) {
          for (std::size_t i = 0; i < 4; ++i)
            cuts[count][i] = below[i] + (above[i] - below[i]) * below[2] / (below[2] - above[2]);
          ++count;
        }
    for (std::size_t i = 2; i < count; ++i)
      triangle(cuts[i - 2], cuts[i - 1], cuts[i], cell);
  }

private:
  void triangle(const Sample &a, const Sample &b, const Sample &c, double cell) {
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
        const double of_b = (x * (c[1] - a[1]) - y * (c[0] - a[0])) / area;
        const double of_c = (y * (b[0] - a[0]) - x * (b[1] - a[1])) / area;
        // A little overlap closes the cracks where cells are cut into pieces differently.
        if (!(of_b > -0.02 && of_c > -0.02 && of_b + of_c < 1.02))
          continue;
        const std::size_t pixel = row * picture_.width + column;
        const double inside = 2 + std::min({of_b, of_c, 1 - of_b - of_c});
        if (inside <= hits[pixel])
          continue;
        picture_.values[pixel] = a[3] + of_b * (b[3] - a[3]) + of_c * (c[3] - a[3]);
        picture_.cells[pixel] = cell;
        hits[pixel] = inside;
      }
  }

  Picture &picture_;

public:
  /// For each pixel, how well it lies in the triangle that painted it; 0 if none has.
  std::vector<double> hits;
};

Picture blank_picture(const Space &space) {
  Picture picture;
  std::tie(picture.lower, picture.upper) = space.bounds();
  const double across = picture.upper[0] - picture.lower[0];
  const double up = picture.upper[1] - picture.lower[1];
  // A very slender domain is drawn stretched.
  const auto pixels = [&](double side) {
    return static_cast<std::size_t>(longest_side * std::max(side / std::max(across, up), 0.15));
  };
  picture.width = pixels(across);
  picture.height = space.dimension() == 1 ? 1 : pixels(up);
  picture.values.assign(picture.width * picture.height, 0.0);
  picture.cells = picture.values;
  // Off the middle by a hair, so that the slice runs along no face.
  picture.lower[2] = picture.upper[2] =
      picture.lower[2] + 0.500001 * (picture.upper[2] - picture.lower[2]);
  return picture;
}

void merge_ranks(Picture &picture, std::vector<double> &hits) {
  for (double &hit : hits)
    hit = hit > 0 ? 1 : 0;
  parallel::sum(hits);
  parallel::sum(picture.values);
  parallel::sum(picture.cells);
  picture.least = std::numeric_limits<double>::max();
  picture.greatest = -picture.least;
  for (std::size_t i = 0; i < hits.size(); ++i) {
    picture.values[i] /= hits[i];
    picture.least = std::min(picture.least, picture.values[i]);
    picture.greatest = std::max(picture.greatest, picture.values[i]);
  }
}

} // namespace

Picture take_picture(const Space &space, const Vector &function) {
  const int dimension = space.dimension();
  Picture picture = blank_picture(space);
  const Point scales{static_cast<double>(picture.width) / (picture.upper[0] - picture.lower[0]),
                     static_cast<double>(picture.height) / (picture.upper[1] - picture.lower[1]),
                     1};
  Painter painter(picture);
  const Reader<double> reader(space.unknowns(), function.data());
  Geometry points = space.geometry();
  Packs<> values;
  std::vector<Sample> samples;
  for (const CellBatch &batch : space.cell_batches()) {
    double pixels = 0;
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      const auto [low, high] = space.mapping().bounds(batch[lane]);
      const double margin = batch.map != nullptr ? 0.2 * (high[2] - low[2]) : 0;
      if (low[2] - margin <= picture.lower[2] && picture.lower[2] <= high[2] + margin)
        pixels = std::max(pixels, (high[0] - low[0]) * scales[0]);
    }
    if (pixels == 0)
      continue;
    const int most = dimension == 1 ? 128 : dimension == 2 ? 64 : 12;
    const int intervals =
        std::min(1 << std::max(std::ilogb(pixels / (dimension == 3 ? 8 : 3)), 0), most);
    points.reinit(batch, Rule::lattice(batch.shape(), intervals));
    points.evaluate(reader, values, false);
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      samples.assign(points.size(), {});
      for (unsigned q = 0; q < points.size(); ++q) {
        for (int d = 0; d < dimension; ++d)
          samples[q][d] = (points.x(d)[q][lane] - picture.lower[d]) * scales[d];
        samples[q][3] = values[q][lane];
      }
      for (const Simplex &s : lattice_simplices(batch.shape(), intervals))
        painter.paint(dimension, {samples[s[0]], samples[s[1]], samples[s[2]], samples[s[3]]},
                      static_cast<double>(space.mesh().global_index(batch[lane]) + 1));
    }
  }
  merge_ranks(picture, painter.hits);
  return picture;
}

} // namespace saltus
