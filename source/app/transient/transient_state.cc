#include "transient_state.h"

#include <cmath>
#include <utility>

namespace saltus {

Fields TransientState::solution() const {
  Fields u = solution_in(integrator->solution(), on_mesh->system());
  on_mesh->system().set_values(u);
  return u;
}

void TransientState::start_audits() {
  const StepVectors fields = step_vectors();
  set_values(on_mesh->system(), fields);
  for (std::size_t i = 0; i < fields.size(); ++i)
    audits[i].start(on_mesh->field(i), fields[i], integrator->time());
}

void TransientState::start_integrator(Vector initial_state) {
  const Settings &settings = model.settings();
  // The integrator looks for switches and pulses in the data, over these ranges of their arguments.
  ArgumentBox domain;
  for (int d = 0; d < on_mesh->space().dimension(); ++d) {
    domain[Variable::x + d] = {on_mesh->space().bounds().first[d],
                               on_mesh->space().bounds().second[d]};
    domain[Variable::nx + d] = {-1, 1};
  }
  domain[Variable::u] = model.problem().typical_values();
  std::vector<std::pair<Expression, std::string>> data;
  for (int field = 0; field < static_cast<int>(model.field_count()); ++field) {
    domain[field_variable(field)] = model.problem(field).typical_values();
    for (const auto &[datum, place] : model.problem(field).data())
      data.emplace_back(
          field == 0 ? datum : datum.substitute({{Variable::u, field_variable(field)}}), place);
  }
  integrator.emplace(settings.time, std::move(initial_state), std::exp2(-model.refinement().time),
                     settings.adaptivity.steers_steps(),
                     DataEvents(data, domain, {settings.time.start, *settings.time.end}));
  on_mesh->follow(*integrator);
}

} // namespace saltus
