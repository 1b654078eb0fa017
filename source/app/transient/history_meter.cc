#include "history_meter.h"

#include "../run/final_summary.h"

#include <saltus/base/timer.h>

#include <cmath>

namespace saltus {

Flows HistoryMeter::flows(std::size_t field, const Vector &shown) const {
  const FieldOnMesh &own = run_.on_mesh->field(field);
  if (run_.integrator->steps() > 0)
    return own.flows();
  try {
    return own.flow_meter().measure(
        {.u = &shown, .t = run_.integrator->time(), .previous = &shown});
  } catch (const InputError &) {
    // Data need no value at the start itself.
    return {std::vector(run_.model.problem(field).boundaries.size(), std::nan(""))};
  }
}

void HistoryMeter::add_solution(std::size_t field, const Vector &shown, Quantities &row) const {
  const Space &space = run_.on_mesh->system()[field].space();
  const std::string prefix = run_.model.problem(field).key_prefix();
  const Interval range = nodal_interval(shown);
  row.insert(row.end(), {{prefix + "solution.min", range.low},
                         {prefix + "solution.max", range.high},
                         {prefix + "solution.integral", integral(space, shown)}});
  const std::vector<double> values = probes_->values(shown);
  for (std::size_t p = 0; p < values.size(); ++p)
    row.emplace_back(concat(prefix, "solution.probes.", p), values[p]);
  for (const auto &[name, flux] : named_fluxes(space.mesh().coarse(), flows(field, shown)))
    row.emplace_back(concat(prefix, "boundary_flux.", name), flux);
}

Quantities HistoryMeter::measure(const Fields &shown) {
  const Timed timed("measurements");
  const SystemOnMesh &on_mesh = *run_.on_mesh;
  const DiscreteProblem &problem = on_mesh.problem();
  const double t = run_.integrator->time();
  Quantities row{{"time", t},
                 {"steps", run_.integrator->steps()},
                 {"unknowns", on_mesh.system().unknown_count()}};
  if (probed_space_ != problem.shared_space()) {
    probed_space_ = problem.shared_space();
    probes_.emplace(*probed_space_, run_.model.settings().output.probes);
  }
  for (std::size_t i = 0; i < shown.size(); ++i)
    add_solution(i, shown[i], row);
  for (const Integral &one : run_.model.integrals())
    row.emplace_back("integrals." + one.name(), one.of(problem, {.u = shown.data(), .t = t}));
  const StepVectors fields = run_.step_vectors();
  for (std::size_t i = 0; i < fields.size(); ++i) {
    const Audit::Balance balance = run_.audits[i].balance(on_mesh.field(i), fields[i], t, false);
    const std::string prefix = run_.model.problem(i).key_prefix() + "balance.";
    row.insert(row.end(), {{prefix + "stored", balance.stored},
                           {prefix + "inflow", balance.inflow},
                           {prefix + "source", balance.source},
                           {prefix + "defect", balance.defect()}});
  }
  return row;
}

} // namespace saltus
