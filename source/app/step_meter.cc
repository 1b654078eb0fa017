#include "step_meter.h"

#include <saltus/base/timer.h>

#include "runs.h"

#include <cmath>

namespace saltus {

Flows StepMeter::flows(const Vector &shown) const {
  const Stage &stage = *run_.stage;
  if (run_.integrator->steps() > 0)
    return stage.flows();
  try {
    return stage.flow_meter().measure(
        {.u = &shown, .t = run_.integrator->time(), .previous = &shown});
  } catch (const InputError &) {
    // Data need no value at the start itself.
    return {std::vector(run_.model.problem().boundaries.size(), std::nan(""))};
  }
}

Quantities StepMeter::measure(const Vector &shown) {
  const Timed timed("measurements");
  const Stage &stage = *run_.stage;
  const DiscreteProblem &problem = stage.problem();
  const double t = run_.integrator->time();
  const Interval range = nodal_interval(shown);
  Quantities row{{"time", t},
                 {"steps", run_.integrator->steps()},
                 {"unknowns", problem.unknowns().global_size()},
                 {"solution.min", range.low},
                 {"solution.max", range.high},
                 {"solution.integral", integral(stage.space(), shown)}};

  if (probed_space_ != problem.shared_space()) {
    probed_space_ = problem.shared_space();
    probes_.emplace(*probed_space_, run_.model.settings().output.probes);
  }
  const std::vector<double> values = probes_->values(shown);
  for (std::size_t p = 0; p < values.size(); ++p)
    row.emplace_back("solution.probes." + std::to_string(p), values[p]);
  for (const auto &[name, flux] : named_fluxes(stage.space().mesh().coarse(), flows(shown)))
    row.emplace_back("boundary_flux." + name, flux);
  for (const Integral &one : run_.model.integrals())
    row.emplace_back("integrals." + one.name(), one.of(problem, {.u = &shown, .t = t}));

  const Audit::Balance balance =
      run_.audit.balance(stage, stage.unpack(run_.integrator->solution()), t, false);
  row.insert(row.end(), {{"balance.stored", balance.stored},
                         {"balance.inflow", balance.inflow},
                         {"balance.source", balance.source},
                         {"balance.defect", balance.defect()}});
  return row;
}

} // namespace saltus
