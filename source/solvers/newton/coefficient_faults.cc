// What Newton's method does about coefficients that are not finite, or of the wrong sign.

#include <saltus/solvers/newton.h>

#include <saltus/base/log.h>
#include <saltus/operators/checks/coefficient_checks.h>

#include <bit>

namespace saltus {

void Newton::reject_faulty_input(const States &at_iterate) const {
  for (std::size_t i = 0; i < fields_.size(); ++i)
    if (const auto fault = find_coefficient_fault(system_[i], at_iterate[i]);
        fault && !fault->depends_on_solution)
      throw InputError(fault->message);
}

void Newton::check_coefficients(const States &states, const Fields &u, bool failed) {
  // The search is slow, and noise around a zero of a law may call for it at every step. So it runs
  // only the 1st, 2nd, 4th, 8th... time.
  if (!failed && (warned_of_sign_ || !std::has_single_bit(++wrong_signs_)))
    return;
  const States here = system_.at(states, u);
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const auto fault = find_coefficient_fault(system_[i], here[i]);
    if (!fault || fault->negligible)
      continue;
    if (!fault->depends_on_solution)
      throw InputError(fault->message);
    if (!fault->slight || failed) {
      wrong_signs_ = 0;
      throw SolverFailure(fault->message);
    }
    log::warning(fault->message);
    warned_of_sign_ = true;
  }
}

} // namespace saltus
