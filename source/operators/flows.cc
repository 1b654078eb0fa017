#include <saltus/operators/flows.h>

#include <saltus/base/parallel.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/operators/kernels/residual.h>
#include <saltus/operators/storage.h>

#include <numeric>

namespace saltus {
namespace {

/// The density of Flows::uptake.
Expression uptake(const WeakForm &form, int material) {
  return has_stored_quantity(form.problem()) ? -form.problem().materials[material].storage_drift
                                             : form.cell(material).storage;
}

} // namespace

FlowMeter::FlowMeter(const DiscreteProblem &problem)
    : problem_(problem), sources_([&form = problem.weak_form()](int material) {
        return std::vector{form.cell(material).source};
      }),
      with_storage_rule_([&form = problem.weak_form()](int material) {
        return std::vector{-form.cell(material).constraint, uptake(form, material)};
      }),
      side_terms_([&form = problem.weak_form()](const WeakForm::FaceKind &kind) {
        return std::vector{form.face(kind).side_terms[0], form.face(kind).side_terms[1]};
      }) {}

void FlowMeter::add_cell_terms(const State &state, Flows &flows) const {
  if (constant_cell_terms_) {
    flows = *constant_cell_terms_;
    return;
  }
  Evaluator values(problem_, state);
  const auto add_source = [&](const CellBatch &batch) {
    const Pack<> integrals = values.integral(0);
    flows.source += lane_sum(integrals, batch.count);
    flows.gross += lane_sum(abs(integrals), batch.count);
  };
  for (const CellBatch &batch : problem_.space().cell_batches()) {
    if (problem_.is_fixed(batch.material))
      continue;
    if (const Formulas &formulas = sources_[batch.material]; !formulas.all_zero()) {
      values.run(formulas, batch, problem_.rule(batch));
      add_source(batch);
    }
    if (const Formulas &formulas = with_storage_rule_[batch.material]; !formulas.all_zero()) {
      values.run(formulas, batch, problem_.storage_rule(batch));
      add_source(batch);
      flows.uptake += lane_sum(values.integral(1), batch.count);
    }
  }
  Variables variables;
  for (int m = 0; m < static_cast<int>(problem_.problem().materials.size()); ++m)
    variables |= sources_[m].variables() | with_storage_rule_[m].variables();
  if ((variables & ~variables_named("x", 3)).none())
    constant_cell_terms_ = flows;
}

void FlowMeter::add_side_terms(const State &state, Flows &flows) const {
  if (!upwinds_source(problem_.problem(), problem_.method()))
    return;
  Evaluator values(problem_, state);
  for (const FaceBatch &batch : problem_.space().face_batches()) {
    values.run(side_terms_[DiscreteProblem::kind(batch)], batch, problem_.rule(batch));
    for (int side = 0; side < batch.side_count(); ++side) {
      const Pack<> integrals = values.integral(side);
      for (unsigned lane = 0; lane < batch.count(); ++lane)
        if (problem_.space().mesh().is_owned(batch.sides[side][lane]))
          flows.source -= integrals[lane];
    }
  }
}

Flows FlowMeter::measure(const State &state) const {
  Flows flows;
  add_cell_terms(state, flows);
  add_side_terms(state, flows);
  for (const double rate : point_source_rates(problem_.problem(), state)) {
    flows.source += rate / parallel::size();
    flows.gross += std::abs(rate) / parallel::size();
  }

  Vector residual;
  std::vector<double> out_of_faces;
  compute_face_flows(problem_, state, true, residual, out_of_faces);
  std::vector<double> &sums = flows.through_boundaries;
  sums.assign(problem_.problem().boundaries.size(), 0.0);
  const auto add_inflow = [&](std::size_t boundary, double flow) {
    sums[boundary] += flow;
    flows.gross += std::abs(flow);
  };
  const auto faces = problem_.space().mesh().faces();
  for (std::size_t f = 0; f < faces.size(); ++f)
    if (faces[f].at_boundary())
      add_inflow(faces[f].boundary, -out_of_faces[f]);
  if (problem_.is_continuous() && problem_.problem().has_dirichlet_boundary()) {
    // What the equations of the fixed nodes lack also flows there; with it the fluxes balance
    // exactly. Only the cells outside a fixed material count, as in add_cell_terms().
    const Space &space = problem_.space();
    for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell)
      if (problem_.is_fixed(space.mesh().material(cell)))
        std::fill_n(&residual[space.unknowns().start(cell)], space.element(cell).size(), 0.0);
    Vector shared(problem_.unknowns().size());
    sum_shared(problem_.unknowns(), residual.data(), shared.data(), false);
    for (const std::uint32_t node : problem_.unknowns().fixed())
      add_inflow(problem_.node_boundaries()[node], shared[node]);
  }

  sums.insert(sums.end(), {flows.uptake, flows.gross, flows.source});
  parallel::sum(sums);
  for (double *total : {&flows.source, &flows.gross, &flows.uptake}) {
    *total = sums.back();
    sums.pop_back();
  }
  flows.inflow = std::reduce(sums.begin(), sums.end());
  return flows;
}

double source_magnitude(const DiscreteProblem &problem, const State &state) {
  const FormulaTable<int> magnitudes([&](int material) {
    const Expression &source = problem.problem().materials[material].source;
    Expression sum = abs(source.derivative(Variable::u) * Variable::u);
    for (int other = 0; other < std::ssize(problem.problem().fields); ++other)
      sum = sum + abs(source.derivative(field_variable(other)) * field_variable(other));
    return std::vector{sum};
  });
  return total(cell_integrals(problem, state, magnitudes));
}

double conservation_defect(const DiscreteProblem &problem, const State &state) {
  const Space &space = problem.space();
  Vector residual;
  std::vector<double> flows;
  compute_face_flows(problem, state, false, residual, flows);
  double largest_flow = 0;
  for (const double flow : flows)
    largest_flow = std::max(largest_flow, std::abs(flow));
  // The basis sums to 1, so a cell's residuals sum to its conservation law.
  double imbalance = 0;
  for (std::uint32_t cell = 0; cell < space.mesh().owned_count(); ++cell) {
    const double *first = &residual[space.unknowns().start(cell)];
    imbalance =
        std::max(imbalance, std::abs(std::reduce(first, first + space.element(cell).size())));
  }
  imbalance = parallel::max(imbalance);
  largest_flow = parallel::max(largest_flow);
  return imbalance > 0 ? imbalance / std::max(largest_flow, imbalance) : 0;
}

} // namespace saltus
