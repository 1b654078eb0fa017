// Stiff switches, of an obstacle or of a source, are solved for as soft ones first.

#include <saltus/solvers/newton.h>

#include <saltus/base/parallel.h>

namespace saltus {

bool Newton::has_ramps() const {
  for (const Field &field : fields_)
    for (const auto &[datum, place] : field.problem.problem().data())
      if (datum.depends_on(Variable::relaxation))
        return true;
  return false;
}

void Newton::relax_ramps(States &states, Iterate &iterate) {
  // At first a ramp is about as wide as the solution's range.
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    Interval values = nodal_interval(iterate.u[i]);
    values.include(system_[i].problem().typical_values());
    states[i].relaxation = (values.width() > 0 ? values.width() : values.magnitude()) /
                           system_[i].problem().ramp_width();
  }
  while (std::ranges::max(states, {}, &State::relaxation).relaxation > 2) {
    evaluate(states, iterate);
    converge(states, iterate, {.tolerance = 1e-6, .iterations = 20, .descends = true});
    for (State &state : states)
      state.relaxation /= 4;
  }
  for (State &state : states)
    state.relaxation = 0;
  evaluate(states, iterate);
}

/// With a small epsilon the contact set moves by one layer of points a step. A large one finds it
/// roughly in a few steps, so epsilon is lowered in stages.
void Newton::relax_obstacle(States &states, Iterate &iterate) {
  State &state = states[0];
  const Survey &survey = linear_->field(0).survey();
  state.relaxation = 0.01 * survey.resolution * survey.resolution;
  while (state.relaxation > std::max(3 * survey.least_epsilon, 1e-12)) {
    evaluate(states, iterate);
    converge(states, iterate, {.tolerance = 1e-3, .iterations = 12, .descends = true});
    state.relaxation /= 10;
  }
  state.relaxation = 0;
  evaluate(states, iterate);
}

double Newton::contact_points(State state, const Vector &u) const {
  state.u = &u;
  const Formulas touches({less(Variable::u, *problem().obstacle)});
  Evaluator values(system_[0], state);
  double count = 0;
  for (const CellBatch &batch : system_[0].space().cell_batches()) {
    values.run(touches, batch, system_[0].storage_rule(batch));
    for (unsigned q = 0; q < values.size(); ++q)
      count += lane_sum(values[0][q], batch.count);
  }
  return parallel::sum(count);
}

} // namespace saltus
