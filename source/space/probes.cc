#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/space/probes.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <optional>
#include <span>

namespace saltus {
namespace {

// How far outside a cell a position may lie, in reference lengths. A position that the first search
// finds in no cell gets a second, wider one.

/// The first search allows for rounding only.
constexpr double first_slack = 1e-9;
/// The second, if the cells are the true geometry: for coordinates given to a few digits.
constexpr double exact_cells_slack = 1e-6;
/// The second otherwise: a position on a curved boundary may lie outside the cells that approximate
/// it.
constexpr double approximate_cells_slack = 0.5;
/// Such a position must then be this near to the true geometry: a file's polynomial cells, which
/// themselves approximate what the user means, or an analytic shape.
constexpr double polynomial_geometry_slack = 1e-2;
constexpr double analytic_geometry_slack = 1e-3;

/// Whether a position lies in the box once that is widened by half its size on each side.
bool is_near(const std::pair<Point, Point> &box, const Point &x) {
  for (int d = 0; d < 3; ++d) {
    const double margin = 0.5 * (box.second[d] - box.first[d]);
    if (x[d] < box.first[d] - margin || x[d] > box.second[d] + margin)
      return false;
  }
  return true;
}

/// Positions in order along the axis on which they spread most.
class SortedPositions {
public:
  explicit SortedPositions(const std::vector<Point> &positions)
      : positions_(positions), order_(positions.size()) {
    std::array<Interval, 3> ranges;
    for (const Point &x : positions)
      for (int d = 0; d < 3; ++d)
        ranges[d].include(x[d]);
    axis_ = std::ranges::max_element(ranges, {}, &Interval::width) - ranges.begin();
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, {}, [&](std::size_t p) { return positions[p][axis_]; });
  }

  /// The indices of those that may be near a box.
  std::span<const std::size_t> near(const std::pair<Point, Point> &box) const {
    const auto coordinate = [&](std::size_t p) { return positions_[p][axis_]; };
    const double margin = box.second[axis_] - box.first[axis_];
    return {std::ranges::lower_bound(order_, box.first[axis_] - margin, {}, coordinate),
            std::ranges::upper_bound(order_, box.second[axis_] + margin, {}, coordinate)};
  }

private:
  const std::vector<Point> &positions_;
  std::vector<std::size_t> order_;
  std::size_t axis_;
};

} // namespace

Probes::Probes(const Space &space, const std::vector<Point> &positions)
    : counts_(positions.size(), 0.0) {
  const std::optional<int> geometry_degree = space.mesh().coarse().geometry_degree;
  const bool approximate =
      !geometry_degree || space.mapping().degree() < *geometry_degree || !space.is_affine();
  const double true_slack = geometry_degree ? polynomial_geometry_slack : analytic_geometry_slack;
  const SortedPositions sorted(positions);
  for (const double slack :
       {first_slack, approximate ? approximate_cells_slack : exact_cells_slack}) {
    if (std::find(counts_.begin(), counts_.end(), 0.0) == counts_.end())
      return;
    std::vector<double> found(positions.size(), 0.0);
    for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell) {
      const auto box = space.mapping().bounds(cell);
      for (const std::size_t p : sorted.near(box)) {
        if (counts_[p] > 0 || !is_near(box, positions[p]))
          continue;
        if (const auto reference = space.mapping().locate(cell, positions[p], slack);
            reference && (slack < true_slack || space.mapping().true_cell_contains(
                                                    cell, positions[p], *reference, true_slack))) {
          hits_.push_back(
              {p, cell, space.unknowns().start(cell), space.element(cell).table({&*reference, 1})});
          ++found[p];
        }
      }
    }
    parallel::sum(found);
    std::transform(counts_.begin(), counts_.end(), found.begin(), counts_.begin(), std::plus());
  }
  if (const auto missing = std::find(counts_.begin(), counts_.end(), 0.0); missing != counts_.end())
    outside_ = positions[missing - counts_.begin()];
}

void Probes::add_loads(const std::vector<double> &amounts, Vector &loads) const {
  for (const Hit &hit : hits_)
    for (std::size_t i = 0; i < hit.basis.columns; ++i)
      loads[hit.first_unknown + i] += hit.basis(0, i) * amounts[hit.probe] / counts_[hit.probe];
}

std::vector<std::uint32_t> Probes::cells_at(std::size_t probe) const {
  std::vector<std::uint32_t> cells;
  for (const Hit &hit : hits_)
    if (hit.probe == probe)
      cells.push_back(hit.cell);
  return cells;
}

std::vector<double> Probes::values(const Vector &function) const {
  std::vector<double> sums(counts_.size(), 0.0);
  for (const Hit &hit : hits_) {
    SALTUS_ASSERT(hit.first_unknown + hit.basis.columns <= function.size());
    hit.basis.multiply_add(function.data() + hit.first_unknown, &sums[hit.probe]);
  }
  if (!sums.empty())
    parallel::sum(sums);
  std::transform(sums.begin(), sums.end(), counts_.begin(), sums.begin(), std::divides());
  return sums;
}

} // namespace saltus
