#include <saltus/stabilization/shock_speed.h>

#include "law_sampling.h"

#include <saltus/operators/storage.h>
#include <saltus/stabilization/stabilizer.h>

#include <algorithm>
#include <limits>

namespace saltus {
namespace {

/// A jump below this share of the solution's range is no shock that matters.
constexpr double least_jump = 0.05;
/// A wave speed counts as monotone if it turns back by less than this share of its way.
constexpr double least_reversal = 0.05;

/// The outputs of shock_formulas().
enum ShockOutput : std::uint8_t { speed_output, jump_output, viscous_width_output };

/// The speed |[F.n] / [H]| of a jump, with H the stored quantity; its size |[u]|; and the width A
/// |[u] / [F.n]| to which diffusion would smear it.
std::vector<Expression> shock_formulas(const WeakForm &form, const WeakForm::FaceKind &kind) {
  const Problem &problem = form.problem();
  const Material &material = problem.materials[kind.material];
  const Expression a = Variable::u;
  const Expression b = a - form.face(kind).jump;
  const auto change = [&](const Expression &law) {
    return law - law.substitute({{Variable::u, b}});
  };
  const VectorExpression normal = components(Variable::nx, problem.dimension);
  Expression flux = change(dot(material.flux, normal));
  for (int d = 0; d < problem.dimension; ++d)
    flux =
        flux -
        (a - b) * normal[d] *
            material.source.derivative(Variable::ux + d).substitute({{Variable::u, (a + b) / 2}});
  const Expression diffusion =
      problem.at_typical_slope(mean_diagonal(material.diffusion, problem.dimension));
  return {abs(flux / change(stored_quantity(problem, kind.material))), abs(a - b),
          max(diffusion, diffusion.substitute({{Variable::u, b}})) * abs((a - b) / flux)};
}

} // namespace

ShockSpeed::ShockSpeed(const DiscreteProblem &problem)
    : problem_(problem),
      applies_(treats_fronts(problem.method()) && problem.problem().has_convection() &&
               !problem.weak_form().traits().linear),
      formulas_([&problem](const WeakForm::FaceKind &kind) {
        return shock_formulas(problem.weak_form(), kind);
      }),
      speeds_([&problem](int m) {
        const Material &material = problem.weak_form().own_laws().materials[m];
        std::vector<Expression> speeds;
        for (int d = 0; d < 3; ++d)
          speeds.push_back(at_zero_gradient(material.flux[d].derivative(Variable::u) -
                                            material.source.derivative(Variable::ux + d)) /
                           material.capacity);
        return speeds;
      }) {}

bool ShockSpeed::has_inflection(std::uint32_t cell, double t, const Interval &range) const {
  const Space &space = problem_.space();
  const Point centre =
      space.mapping().tangent(cell, reference_centre(space.mesh().shape(cell))).origin;
  const Program &speeds = speeds_[space.mesh().material(cell)].program();
  sample_laws(speeds, centre, t, speed_samples(range), coordinates_);
  for (int d = 0; d < space.dimension(); ++d) {
    // The sums of the falls and of the rises.
    std::array<double, 2> changes{};
    for (std::size_t i = 1; i < speed_sample_count; ++i)
      if (const double change = speeds[d][i] - speeds[d][i - 1]; std::isfinite(change))
        changes[change > 0 ? 1 : 0] += std::abs(change);
    if (std::min(changes[0], changes[1]) > least_reversal * std::max(changes[0], changes[1]))
      return true;
  }
  return false;
}

double ShockSpeed::cells_per_time(const FrontMarker &marker, State state) const {
  const Space &space = problem_.space();
  state.stabilization = nullptr;
  std::vector<bool> is_front(space.mesh().size());
  const std::vector<std::uint32_t> fronts = marker.find(state);
  for (const std::uint32_t cell : fronts)
    is_front[cell] = true;
  Interval range = nodal_interval(*state.u);
  range.include(problem_.problem().boundary_values);

  double fastest = 0;
  Evaluator values(problem_, state);
  for (const FaceBatch &batch : space.face_batches())
    for (int side = 0; !fronts.empty() && problem_.has_jump(batch) && side < batch.side_count();
         ++side) {
      const CellBatch &cells = batch.sides[side];
      if (std::none_of(cells.cells.begin(), cells.cells.end(),
                       [&](std::uint32_t cell) { return is_front[cell]; }))
        continue;
      values.run(formulas_[DiscreteProblem::kind(batch)], batch,
                 QuadratureRule::centre(batch.shape()));
      const Pack<> widths = 2.0 * values.geometry(side).depth(0);
      for (unsigned lane = 0; lane < batch.count(); ++lane) {
        const double rate = (*values[speed_output])[lane] / widths[lane];
        const bool is_shock = is_front[cells[lane]] &&
                              (*values[jump_output])[lane] > least_jump * range.width() &&
                              (*values[viscous_width_output])[lane] < widths[lane];
        if (is_shock && std::isfinite(rate) && rate > fastest)
          fastest = has_inflection(cells[lane], state.t, range)
                        ? std::numeric_limits<double>::infinity()
                        : rate;
      }
    }
  return largest_of({&fastest, 1});
}

} // namespace saltus
