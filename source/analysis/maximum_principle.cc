#include "anomaly_search.h"

#include <saltus/base/parallel.h>
#include <saltus/expression/terms.h>
#include <saltus/operators/kernels/evaluator.h>

namespace saltus {
namespace {

/// An excess below this share of the solution's range is not reported.
constexpr double tolerable_share = 0.02;
constexpr double infinity = std::numeric_limits<double>::infinity();

/// Tests whether a constant is a supersolution, or a subsolution, so that the solution stays on one
/// side of it. All is collective.
class Barrier {
public:
  /// `side` is 1 for an upper bound, and -1 for a lower one.
  Barrier(const DiscreteProblem &problem, const Interval &times, double side)
      : problem_(problem), laws_(problem.problem()), times_(times), side_(side) {}

  /// The furthest that the initial value, the Dirichlet values and the obstacle reach.
  double data_reach() const {
    double reach = -infinity;
    if (!laws_.steady)
      reach = std::max(
          side_ * (side_ > 0 ? laws_.initial_values.high : laws_.initial_values.low),
          greatest_on_cells(infinity, [&](int m) {
            return side_ * laws_.materials[m].initial_value.substitute({{Variable::t, times_.low}});
          }));
    if (std::ranges::any_of(laws_.materials,
                            [](const Material &m) { return m.fixed_value.has_value(); }))
      reach = std::max(reach, greatest_on_cells(infinity, [&](int m) {
                         return side_ * laws_.materials[m].fixed_value.value_or(-side_ * infinity);
                       }));
    if (laws_.obstacle && side_ > 0)
      reach = std::max(reach, greatest_on_cells(infinity, [&](int) { return *laws_.obstacle; }));
    return side_ *
           std::max(reach,
                    greatest_on_boundary(infinity, true, [&](const WeakForm::FaceKind &kind) {
                      return side_ * laws_.boundaries[kind.boundary].values[kind.material];
                    }));
  }

  /// Whether nothing drives a solution that equals this constant further out.
  bool holds_back(double level) const {
    ArgumentBox run;
    run[Variable::t] = times_;
    for (const PointSource &source : laws_.point_sources)
      if (Enclosure({side_ * source.rate}).over(run).high > 0)
        return false;
    // Terms that cancel do so only up to this share of their size.
    constexpr double rounding = 1e-9;
    const auto push = [&](const Expression &first, const Expression &second) {
      return at_solution(side_ * (first + second) - rounding * (abs(first) + abs(second)), level);
    };
    const double inside = greatest_on_cells(0, [&](int m) {
      const Material &material = laws_.materials[m];
      return push(material.source, -laws_.left_side(material, level));
    });
    const double at_boundary = greatest_on_boundary(0, false, [&](const WeakForm::FaceKind &kind) {
      const VectorExpression &flux = laws_.materials[kind.material].flux;
      return push(dot(flux, components(Variable::nx, laws_.dimension)),
                  -problem_.weak_form().face(kind).flux) -
             rounding * at_solution(sqrt(dot(flux, flux)), level);
    });
    return inside <= 0 && at_boundary <= 0;
  }

private:
  /// The greatest value at the points of the last run or, for a function of time, a bound on it.
  double greatest(const Evaluator &values, const Formulas &formulas, bool on_face) const {
    // Interval arithmetic overestimates less on short pieces of the time span.
    constexpr int pieces = 32;
    const Pack<> sampled = values.greatest(0);
    double most = *std::max_element(numbers(&sampled), numbers(&sampled) + lanes);
    if (!formulas.uses(Variable::t) || times_.width() == 0)
      return most;
    ArgumentBox box;
    for (int d = 0; d < laws_.dimension; ++d) {
      box[Variable::x + d] = box[Variable::nx + d] = {};
      for (std::size_t i = 0; i < std::size_t{values.size()} * lanes; ++i) {
        box[Variable::x + d].include(numbers(values.geometry().x(d))[i]);
        box[Variable::nx + d].include(on_face ? numbers(values.geometry().normal(d))[i] : 0);
      }
    }
    const Enclosure bound({formulas[0]});
    for (int piece = 0; piece < pieces; ++piece) {
      box[Variable::t] = {std::lerp(times_.low, times_.high, 1.0 * piece / pieces),
                          std::lerp(times_.low, times_.high, (piece + 1.0) / pieces)};
      most = std::max(most, bound.over(box).high);
    }
    return most;
  }

  /// The greatest value of a function of each material, at quadrature points and nodes. The search
  /// stops at the first value above `enough`.
  double greatest_on_cells(double enough, const std::function<Expression(int)> &function) const {
    const FormulaTable<int> formulas([&](int material) { return std::vector{function(material)}; });
    Evaluator values(problem_, {.t = times_.high});
    double most = -infinity;
    for (const CellBatch &batch : problem_.space().cell_batches())
      for (const QuadratureRule *rule : {&problem_.rule(batch), &batch.element->nodes()}) {
        if (most > enough)
          break;
        values.run(formulas[batch.material], batch, *rule);
        most = std::max(most, greatest(values, formulas[batch.material], false));
      }
    return parallel::max(most);
  }

  /// Like greatest_on_cells(), on the Dirichlet boundary or on the rest.
  double greatest_on_boundary(
      double enough, bool dirichlet,
      const std::function<Expression(const WeakForm::FaceKind &)> &function) const {
    const FormulaTable<WeakForm::FaceKind> formulas(
        [&](const WeakForm::FaceKind &kind) { return std::vector{function(kind)}; });
    Evaluator values(problem_, {.t = times_.high});
    double most = -infinity;
    for (const FaceBatch &batch : problem_.space().face_batches())
      if (most <= enough && batch.at_boundary() && problem_.has_jump(batch) == dirichlet)
        for (const QuadratureRule *rule :
             {&problem_.rule(batch), &QuadratureRule::nodes(batch.shape(), batch.degree())}) {
          values.run(formulas[DiscreteProblem::kind(batch)], batch, *rule);
          most = std::max(most, greatest(values, formulas[DiscreteProblem::kind(batch)], true));
        }
    return parallel::max(most);
  }

  const DiscreteProblem &problem_;
  const Problem &laws_;
  Interval times_;
  double side_;
};

/// A convective flux that jumps in space acts as a source there.
bool flux_jumps(const Problem &problem) {
  for (const Material &material : problem.materials)
    for (int d = 0; d < problem.dimension; ++d) {
      if (!material.flux[d].same_as(problem.materials[0].flux[d]))
        return true;
      for (int along = 0; along < problem.dimension; ++along)
        if (!switches({material.flux[d]}, Variable::x + along).empty())
          return true;
    }
  return false;
}

/// The node that lies furthest beyond a limit, less what jumps of the boundary data explain.
Anomaly furthest_node(const DiscreteProblem &problem, const State &state, double side, double limit,
                      double width) {
  const Space &space = problem.space();
  const std::vector<double> tolerated = nearby_boundary_variation(problem, state);
  Anomaly worst;
  for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell)
    for (unsigned node = 0; node < space.element(cell).size(); ++node) {
      const double value = (*state.u)[space.unknowns().index(cell, node)];
      if (const double share = (side * (value - limit) - tolerated[cell]) / width;
          share > worst.severity)
        worst = {share,
                 space.mapping().positions(cell, {&space.element(cell).nodes().points[node], 1})[0],
                 value, limit};
    }
  return worst;
}

} // namespace

std::optional<double> find_barrier(const DiscreteProblem &problem, const Interval &times,
                                   double side) {
  if (problem.weak_form().traits().floating || flux_jumps(problem.problem()) ||
      has_fields(problem.problem().variables()))
    return {};
  const Interval values = problem.problem().typical_values();
  const Barrier barrier(problem, times, side);
  const double reach = barrier.data_reach();
  for (const double candidate : {reach, side > 0 ? values.high : values.low, 0.0})
    if (std::isfinite(candidate) && side * (candidate - reach) >= 0 &&
        barrier.holds_back(candidate))
      return candidate;
  return {};
}

std::optional<Anomaly> find_broken_maximum_principle(const DiscreteProblem &problem,
                                                     const State &state, double start) {
  const Problem &laws = problem.problem();
  const std::optional<Interval> range = solution_range(problem, *state.u);
  if (!range || problem.weak_form().traits().floating || flux_jumps(laws) ||
      has_fields(laws.variables()))
    return {};
  const double margin = tolerable_share * range->width();
  for (const double side : {1.0, -1.0}) {
    const double extreme = side > 0 ? range->high : range->low;
    const double typical = side > 0 ? laws.typical_values().high : laws.typical_values().low;
    const Barrier barrier(problem, {start, state.t}, side);
    const double level = extreme - side * margin;
    if (side * (level - typical) < 0)
      continue;
    // A steady problem may have other solutions beyond a barrier, and an Initial value asks for
    // one.
    if (laws.steady && laws.has_initial_value && !barrier.holds_back(extreme))
      continue;
    std::optional<double> limit = find_barrier(problem, {start, state.t}, side);
    if (!limit && barrier.holds_back(level) && side * (level - barrier.data_reach()) >= 0)
      limit = level;
    if (!limit)
      continue;
    if (const auto worst =
            worst_anomaly(furthest_node(problem, state, side, *limit, range->width()),
                          *limit == level ? 0 : tolerable_share))
      return worst;
  }
  return {};
}

} // namespace saltus
