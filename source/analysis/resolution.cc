#include "anomaly_search.h"

#include <saltus/base/parallel.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/stabilization.h>
#include <saltus/operators/storage.h>

namespace saltus {
namespace {

/// A jump below this share of the solution's range is not reported.
constexpr double tolerable_jump = 0.1;
/// The share of the solution's variation that front cells may hold. A front that has crossed three
/// cells holds about this much.
constexpr double tolerable_front = 0.35;

/// The jumps of u and of its normal derivative across a face, where they indicate an error, and u.
std::vector<Expression> face_formulas(const WeakForm &form, const WeakForm::FaceKind &kind) {
  const FaceIntegrand &face = form.face(kind);
  const int dimension = form.problem().dimension;
  const VectorExpression normal = components(Variable::nx, dimension);
  if (kind.boundary >= 0) {
    const Material &material = form.problem().materials[kind.material];
    Expression outward = dot(material.carried_flux(dimension), normal).derivative(Variable::u);
    for (int d = 0; d < dimension; ++d)
      outward = outward - material.source.derivative(Variable::ux + d) * normal[d];
    // Without diffusion a Dirichlet value acts only where the flow enters.
    const Expression acts = less(0, face.diffusivity) + less(outward, 0);
    return {choose(less(0, outward), 0, choose(acts, abs(face.jump), 0)), 0, Variable::u};
  }
  // A field that does not move may rightly jump, and is as smooth as the others.
  if (form.problem().is_coupled() && face.flux.is_zero())
    return {0, 0, Variable::u};
  const Expression slope_jump = dot(components(Variable::ux, dimension), normal) -
                                dot(components(slot::other_u + 1, dimension), normal);
  // Where the laws differ, the exact solution has a kink, and may be steep on one side.
  return {abs(face.jump), face.two_sided ? 0 : abs(slope_jump), Variable::u};
}

Point centre_of(const Evaluator &values, unsigned lane, int dimension) {
  Point centre{};
  for (int d = 0; d < dimension; ++d)
    for (unsigned q = 0; q < values.size(); ++q)
      centre[d] += values.geometry().x(d)[q][lane] / values.size();
  return centre;
}

Pack<> measure_of(const Evaluator &values) {
  Pack<> sum = 0.0;
  for (unsigned q = 0; q < values.size(); ++q)
    sum += values.geometry().weight(q);
  return sum;
}

} // namespace

std::optional<Anomaly> find_unresolved_layer(const DiscreteProblem &problem, const State &state) {
  const std::optional<Interval> range = solution_range(problem, *state.u);
  if (!range)
    return {};
  const FormulaTable<WeakForm::FaceKind> formulas(
      [&](const WeakForm::FaceKind &kind) { return face_formulas(problem.weak_form(), kind); });
  const std::vector<double> tolerated = nearby_boundary_variation(problem, state);
  Evaluator values(problem, state);
  Anomaly worst;
  for (const FaceBatch &batch : problem.space().face_batches()) {
    if (!problem.has_jump(batch))
      continue;
    values.run(formulas[DiscreteProblem::kind(batch)], batch, problem.rule(batch));
    // A jump of the slope stands for an error of about  jump * depth / (p + 1)^2  between the
    // nodes.
    const Pack<> depth =
        min(values.geometry(0).depth(0), values.geometry(batch.side_count() - 1).depth(0));
    const Pack<> measure = measure_of(values);
    const Pack<> sizes =
        max(values.integral(0), values.integral(1) * depth / std::pow(batch.degree() + 1, 2)) /
        measure;
    for (unsigned lane = 0; lane < batch.count(); ++lane) {
      const double share = (sizes[lane] - tolerated[batch.sides[0][lane]]) / range->width();
      if (share > worst.severity &&
          !(has_fronts(state) && state.stabilization->touches_front(batch, lane)))
        worst = {share, centre_of(values, lane, problem.space().dimension()),
                 values.integral(2)[lane] / measure[lane]};
    }
  }
  return worst_anomaly(worst, tolerable_jump);
}

std::optional<Anomaly> find_coarse_front(const DiscreteProblem &problem, const State &state,
                                         double start) {
  if (!has_fronts(state))
    return {};
  const Space &space = problem.space();
  // A constant misses about the jump at a face, times the area and the distance to its centre.
  const FormulaTable<WeakForm::FaceKind> formulas([&](const WeakForm::FaceKind &kind) {
    return std::vector{abs(problem.weak_form().face(kind).jump)};
  });
  Evaluator values(problem, state);
  Anomaly worst;
  double missed = 0;
  for (const FaceBatch &batch : space.face_batches()) {
    if (!values.kind(batch).front)
      continue;
    values.run(formulas[DiscreteProblem::kind(batch)], batch, problem.rule(batch));
    for (int side = 0; side < batch.side_count(); ++side) {
      const Pack<> amounts = values.integral(0) * values.geometry(side).depth(0);
      for (unsigned lane = 0; lane < batch.count(); ++lane) {
        const std::uint32_t cell = batch.sides[side][lane];
        if (!space.mesh().is_owned(cell) || !state.stabilization->is_front(cell))
          continue;
        missed += amounts[lane];
        if (amounts[lane] > worst.severity)
          worst = {amounts[lane],
                   space.mesh().position(cell, reference_centre(space.mesh().shape(cell)))};
      }
    }
  }
  const double mean = integral(space, *state.u) / space.measure();
  double variation =
      total(cell_integrals(problem, state, in_all_materials(abs(Expression(Variable::u) - mean))));
  const FormulaTable<int> change([&](int m) {
    return std::vector{abs(Variable::u - problem.problem().materials[m].initial_value.substitute(
                                             {{Variable::t, start}}))};
  });
  if (!problem.problem().steady)
    variation = std::max(variation, total(cell_integrals(problem, state, change)));
  const double share = parallel::sum(missed) / variation;
  std::optional<Anomaly> found = share > tolerable_front ? worst_anomaly(worst, 0) : std::nullopt;
  if (found)
    found->severity = share;
  return found;
}

} // namespace saltus
