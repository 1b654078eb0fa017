#include "anomaly_search.h"

#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/stabilization.h>

#include <numeric>

namespace saltus {
namespace {

/// A front passes through a cell that, with its neighbours' traces, spans this share of the range.
constexpr double front_share = 0.3;
/// Each node of a cell can hold this many widths of a front.
constexpr double widths_per_node = 2;
/// The source must have had the time to multiply a disturbance by e to this power.
constexpr double least_growth = 3;

/// For each cell, the range of the traces on both sides of its interior faces.
std::vector<Interval> local_ranges(const DiscreteProblem &problem, const State &state) {
  std::vector<Interval> ranges(problem.space().mesh().size());
  const Formulas traces({max(Variable::u, slot::other_u), -min(Variable::u, slot::other_u)});
  Evaluator values(problem, state);
  for (const FaceBatch &batch : problem.space().face_batches()) {
    if (batch.at_boundary() || !problem.has_jump(batch))
      continue;
    values.run(traces, batch, problem.rule(batch));
    const Pack<> most = values.greatest(0);
    const Pack<> least = -values.greatest(1);
    for (const CellBatch &side : batch.sides)
      for (unsigned lane = 0; lane < batch.count(); ++lane)
        ranges[side[lane]].include({least[lane], most[lane]});
  }
  return ranges;
}

} // namespace

std::optional<Anomaly> find_thin_reaction_front(const DiscreteProblem &problem, const State &state,
                                                double start) {
  // The growth rate f' is tried at so many values of u in a cell's range.
  constexpr std::size_t samples = 16;
  // x, y, z and u are consecutive variables, and so are a field's value and gradient.
  constexpr int position_and_u = 4, value_and_gradient = 4;
  const Problem &equation = problem.problem();
  const auto is_nonlinear_in_u = [](const Material &m) {
    return m.source.derivative(Variable::u).depends_on(Variable::u);
  };
  if (equation.steady || equation.derived_data ||
      std::none_of(equation.materials.begin(), equation.materials.end(), is_nonlinear_in_u))
    return {};
  const Space &space = problem.space();
  const double solution_width = solution_range(problem, *state.u).value_or(Interval{}).width();
  const std::vector<Interval> ranges = local_ranges(problem, state);
  const FormulaTable<int> inverse_widths([&](int m) {
    const Material &material = equation.materials[m];
    const Expression growth =
        material.source.derivative(Variable::u)
            .substitute({{Variable::ux, 0}, {Variable::uy, 0}, {Variable::uz, 0}});
    const Expression diffusion =
        equation.at_typical_slope(mean_diagonal(material.diffusion, equation.dimension));
    const Expression matters =
        less(least_growth * material.capacity, growth * (Expression(Variable::t) - start)) *
        less(0, diffusion);
    return std::vector{choose(matters, sqrt(growth / diffusion), 0)};
  });

  Anomaly worst;
  std::array<std::array<double, samples>, position_and_u> columns{};
  Arguments arguments;
  arguments.set_uniform(Variable::t, state.t);
  for (int i = 0; i < position_and_u; ++i)
    arguments.set(Variable::x + i, columns[i].data());
  // Other fields count with their mean in the cell, and no gradient.
  std::vector<std::array<double, samples>> others(equation.fields.size());
  const std::array<double, samples> zeros{};
  for (int other = 0; other < std::ssize(others); ++other)
    for (int i = 0; i < value_and_gradient; ++i)
      arguments.set(field_variable(other) + i, i == 0 ? others[other].data() : zeros.data());
  for (std::uint32_t cell = 0; solution_width > 0 && cell < space.mesh().owned_count(); ++cell) {
    if (ranges[cell].width() < front_share * solution_width)
      continue;
    const Point centre =
        space.mapping().tangent(cell, reference_centre(space.mesh().shape(cell))).origin;
    for (std::size_t i = 0; i < samples; ++i) {
      for (int d = 0; d < 3; ++d)
        columns[d][i] = centre[d];
      columns[3][i] =
          std::lerp(ranges[cell].low, ranges[cell].high, (static_cast<double>(i) + 0.5) / samples);
    }
    for (int other = 0; other < std::ssize(others); ++other) {
      const double *nodes =
          problem.field_values()->function(other).data() + space.unknowns().start(cell);
      others[other].fill(std::reduce(nodes, nodes + space.element(cell).size()) /
                         space.element(cell).size());
    }
    const Program &inverse_width = inverse_widths[space.mesh().material(cell)].program();
    inverse_width.run(arguments, samples);
    const double widths = *std::max_element(inverse_width[0], inverse_width[0] + samples) *
                          space.dimension() / space.surface_ratios()[cell];
    const bool constant = has_fronts(state) && state.stabilization->is_front(cell);
    if (widths > widths_per_node * (constant ? 1 : space.element(cell).degree() + 1) &&
        widths > worst.severity)
      worst = {widths, centre};
  }
  return worst_anomaly(worst, 0);
}

} // namespace saltus
