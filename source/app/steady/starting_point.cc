#include "starting_point.h"

#include <saltus/base/log.h>
#include <saltus/base/text.h>
#include <saltus/solvers/steady.h>

namespace saltus {

Fields starting_point(const SystemOnMesh &on_mesh, double t) {
  const DiscreteSystem &system = on_mesh.system();
  if (system.size() == 1 && system[0].weak_form().traits().linear) {
    Fields zero;
    zero.emplace_back(on_mesh.space().size());
    return zero;
  }
  Fields u = on_mesh.initial_value();
  // The laws of each field may need a sensible value of the others, such as a temperature.
  for (std::size_t i = 0; system.size() > 1 && i < system.size(); ++i)
    if (const Problem &problem = system[i].problem();
        !problem.has_initial_value && !problem.boundary_values.is_empty())
      u[i] = problem.boundary_values.middle();
  for (std::size_t i = 0; i < system.size(); ++i) {
    const Problem &problem = system[i].problem();
    system.set_values(u);
    // Newton's method cannot leave a zero at which the equation vanishes.
    if (problem.has_initial_value &&
        (u[i].linfty_norm() > 0 || CoefficientRanges(system[i], {}).greatest_entry > 0))
      continue;
    const double guess = first_guess(system[i], t);
    if (guess != 0 && !on_mesh.statistics()->quiet)
      log::item("First guess", concat(problem.fields.empty() ? "" : problem.name() + " = ", guess));
    u[i] = guess;
  }
  return u;
}

} // namespace saltus
