// Stiff switches, of an obstacle or of a source, are solved for as soft ones first.

#include <saltus/solvers/newton.h>

#include <saltus/base/parallel.h>

namespace saltus {

bool Newton::has_ramps() const {
  const auto data = problem_.problem().data();
  return std::any_of(data.begin(), data.end(), [](const auto &datum) {
    return datum.first.depends_on(Variable::relaxation);
  });
}

void Newton::relax_ramps(State &state, Iterate &iterate) {
  // At first a ramp is about as wide as the solution's range.
  Interval values = nodal_interval(iterate.u);
  values.include(problem_.problem().typical_values());
  state.relaxation =
      (values.width() > 0 ? values.width() : values.magnitude()) / problem_.problem().ramp_width();
  for (; state.relaxation > 2; state.relaxation /= 4) {
    evaluate(state, iterate);
    converge(state, iterate, {.tolerance = 1e-6, .iterations = 20, .descends = true});
  }
  state.relaxation = 0;
  evaluate(state, iterate);
}

/// With a small epsilon the contact set moves by one layer of points a step. A large one finds it
/// roughly in a few steps, so epsilon is lowered in stages.
void Newton::relax_obstacle(State &state, Iterate &iterate) {
  const Survey &survey = linear_->survey();
  state.relaxation = 0.01 * survey.resolution * survey.resolution;
  while (state.relaxation > std::max(3 * survey.least_epsilon, 1e-12)) {
    evaluate(state, iterate);
    converge(state, iterate, {.tolerance = 1e-3, .iterations = 12, .descends = true});
    state.relaxation /= 10;
  }
  state.relaxation = 0;
  evaluate(state, iterate);
}

double Newton::contact_points(State state, const Vector &u) const {
  state.u = &u;
  const Formulas touches({less(Variable::u, *problem_.problem().obstacle)});
  Evaluator values(problem_, state);
  double count = 0;
  for (const CellBatch &batch : problem_.space().cell_batches()) {
    values.run(touches, batch, problem_.storage_rule(batch));
    for (unsigned q = 0; q < values.size(); ++q)
      count += lane_sum(values[0][q], batch.count);
  }
  return parallel::sum(count);
}

} // namespace saltus
