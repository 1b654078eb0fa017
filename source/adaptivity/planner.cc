#include <saltus/adaptivity/planner.h>

#include <saltus/adaptivity/smoothness.h>
#include <saltus/base/assertions.h>
#include <saltus/base/memory.h>
#include <saltus/base/parallel.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace saltus {
namespace {

/// A solution counts as smooth where each degree's part is at most this share of the one before.
constexpr double smooth_decay = 0.25;
/// spread_to_neighbours() gives a cell at least this share of a neighbour's indicator.
constexpr double neighbour_share = 0.4;
/// A cell's degree falls, though not below 2, where its indicator is below this share of the
/// threshold.
constexpr double lowering_share = 1e-3;
/// bisect() ends when its bracket is within this ratio.
constexpr double bisection_ratio = 1.002;

/// The least x between `low` and `high`, both positive, for which `holds(x)`, by bisection of its
/// logarithm.
template <typename Condition>
double bisect(double low, double high, const Condition &holds) {
  while (high > bisection_ratio * low) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (holds(middle) ? high : low) = middle;
  }
  return high;
}

} // namespace

Planner::Planner(const AdaptivitySettings &settings, const DiscreteProblem &problem,
                 const Vector &u, std::vector<double> indicators)
    : settings_(settings), problem_(problem), space_(problem.space().whole()),
      indicators_(std::move(indicators)) {
  if (!std::isfinite(parallel::sum(std::reduce(indicators_.begin(), indicators_.end()))))
    throw RunError("The error estimate is not finite, so the mesh cannot be adapted. Look for a "
                   "coefficient that is singular inside a cell.");
  if (settings.varies_degree)
    decay_ = spectral_decay(space_, u);
}

void Planner::spread_to_neighbours() {
  const Mesh &mesh = space_.mesh();
  const std::vector<double> before = mesh.with_ghosts(indicators_);
  for (const MeshFace &face : mesh.faces())
    for (int side = 0; !face.at_boundary() && side < 2; ++side)
      if (const std::uint32_t cell = face.cells[side]; mesh.is_owned(cell))
        indicators_[cell] =
            std::max(indicators_[cell], neighbour_share * before[face.cells[1 - side]]);
}

double Planner::largest_indicator() const { return largest_of(indicators_); }

double Planner::bulk_threshold(double share) const {
  const auto squares_above = [&](double threshold) {
    double sum = 0;
    for (const double indicator : indicators_)
      sum += indicator > threshold ? indicator * indicator : 0;
    return parallel::sum(sum);
  };
  const double wanted = share * squares_above(0);
  const double largest = largest_indicator();
  if (largest == 0)
    return 0;
  // Indicators below this share of the largest add nothing to the sum.
  constexpr double negligible_share = 1e-6;
  // Lowers the result past the bisection's bracket, so that the cells at the threshold are marked.
  constexpr double below_bracket = 0.997;
  return below_bracket * bisect(negligible_share * largest, largest,
                                [&](double x) { return squares_above(x) < wanted; });
}

auto Planner::mark(double threshold) const -> Marks {
  const Mesh &mesh = space_.mesh();
  const int dimension = mesh.dimension();
  SALTUS_ASSERT(indicators_.size() >= mesh.owned_count());
  // Coarsening multiplies an indicator by about 2^(degree + order_excess). A cell is coarsened if
  // that leaves it below half the threshold, so that it is not refined again at once.
  const double order_excess = settings_.estimator == EstimatorKind::energy ? dimension / 2.0 : 1;
  Marks marks;
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell) {
    const Shape shape = mesh.shape(cell);
    const Leaf &leaf = mesh.leaves()[cell];
    int degree = space_.element(cell).degree();
    Change change = Change::keep;
    if (indicators_[cell] > threshold) {
      const bool may_raise_degree = settings_.varies_degree && degree < max_degree(shape);
      if (may_raise_degree && decay_[cell] < smooth_decay)
        ++degree;
      else if (leaf.whole_halvings() < max_level(dimension))
        change = Change::refine;
      else
        marks.too_deep = true;
    } else if (ramp_ != nullptr &&
               indicators_[cell] * std::exp2(degree + order_excess) < threshold / 2) {
      if (leaf.halvings() > mesh.coarse().base_level)
        change = Change::coarsen;
      if (settings_.varies_degree && degree > 2 && indicators_[cell] < lowering_share * threshold)
        --degree;
    }
    marks.changes.push_back(change);
    marks.degrees.push_back(degree);
    // A tetrahedron that is part of the way to its next halving gets only the remaining bisections.
    const int bisections_done =
        change == Change::refine ? leaf.level % leaf.levels_per_halving() : 0;
    marks.unknowns += element_size(shape, degree) *
                      std::exp2(dimension * static_cast<int>(change) - bisections_done);
  }
  marks.unknowns = parallel::sum(marks.unknowns);
  return marks;
}

double Planner::raise_to_fit(double threshold, double unknowns) const {
  const auto fits = [&](double x) { return mark(x).unknowns <= unknowns; };
  const double largest = largest_indicator();
  if (largest == 0 || fits(threshold))
    return threshold;
  // The bracket, relative to the largest indicator. Without coarsening, nothing changes above that.
  constexpr double lowest = 1e-12, highest_with_coarsening = 1e4;
  return bisect(std::max(threshold, lowest * largest),
                std::max(threshold, ramp_ != nullptr ? highest_with_coarsening * largest : largest),
                fits);
}

auto Planner::apply_marks(const Marks &marks) const -> std::optional<Plan> {
  const Mesh &mesh = space_.mesh();
  const auto is_keep = [](Change change) { return change == Change::keep; };
  bool changed = false;
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell)
    changed = changed || marks.degrees[cell] != space_.element(cell).degree();
  if (!parallel::any(changed || !std::all_of(marks.changes.begin(), marks.changes.end(), is_keep)))
    return {};

  const std::vector<Leaf> leaves = mesh.domain().forest->adapt(mesh, marks.changes);
  std::vector<std::uint8_t> levels;
  for (const Leaf &leaf : mesh.owned_leaves())
    levels.push_back(leaf.level);
  levels = inherit_labels(mesh.dimension(), mesh.owned_leaves(), levels, leaves);
  bool coarsens = false;
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    changed = changed || leaves[i].level != levels[i];
    coarsens = coarsens || leaves[i].level < levels[i];
  }
  if (!parallel::any(changed))
    return {};
  return Plan{
      balance_load(mesh.domain(), leaves,
                   inherit_labels(mesh.dimension(), mesh.owned_leaves(), marks.degrees, leaves)),
      parallel::any(coarsens)};
}

double Planner::count_unknowns(const Layout &layout) const {
  const Mesh &mesh = *layout.mesh;
  const Unknowns unknowns = problem_.is_continuous()
                                ? Unknowns::continuous(mesh, space_.max_degree(),
                                                       problem_.problem().dirichlet_boundaries())
                                : Unknowns::discontinuous(mesh, layout.degrees);
  return static_cast<double>(unknowns.global_size());
}

auto Planner::plan(double threshold) -> std::optional<Plan> {
  // A generous count of the bytes that an unknown takes, factorizations included.
  constexpr double bytes_per_unknown = 1500;
  static const double unknowns_in_memory =
      parallel::sum(static_cast<double>(available_memory_bytes())) / bytes_per_unknown;
  const double budget =
      (settings_.max_unknowns ? static_cast<double>(*settings_.max_unknowns) : unknowns_in_memory) /
      std::max(static_cast<double>(problem_.problem().fields.size()), 1.0);
  const auto current = static_cast<double>(space_.unknowns().global_size());
  // Marks count discontinuous unknowns, of which a continuous space has fewer.
  const double discontinuous_ratio =
      current / static_cast<double>(problem_.unknowns().global_size());
  double aim = budget * discontinuous_ratio;
  met_budget_ = false;
  // The 2:1 balance refines more than was marked. A growing share of that excess is taken off the
  // next aim: too much would waste the budget, and too little the attempts.
  constexpr int most_attempts = 12;
  constexpr double first_share = 0.5, share_increase = 0.25;
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    const double raised = raise_to_fit(threshold, aim);
    met_budget_ = raised > threshold;
    Marks marks = mark(raised);
    met_depth_limit_ = parallel::any(marks.too_deep);
    if (ramp_ != nullptr)
      ramp_->delay(marks.changes);
    std::optional<Plan> result = apply_marks(marks);
    const double excess = result ? count_unknowns(result->layout) - budget : 0;
    if (excess <= 0)
      return result;
    aim = std::min(aim, marks.unknowns) -
          (first_share + share_increase * attempt) * excess * discontinuous_ratio;
  }
  return {};
}

} // namespace saltus
