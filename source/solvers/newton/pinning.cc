// Newton's method for fields whose problem fixes no level of u: see floating.h.

#include <saltus/solvers/newton.h>

#include <saltus/solvers/floating.h>

namespace saltus {

bool Newton::pin_if_floating(std::size_t index, double t) {
  Field &field = fields_[index];
  if (!field.problem.weak_form().traits().floating)
    return false;
  field.pin = &linear_->field(index).pin_mean(basis_integrals(field.problem));
  field.pinned_mean = wanted_mean(field.problem, t);
  return true;
}

void Newton::settle_pinned_fields(const States &states, Fields &u) {
  for (std::size_t i = 0; i < fields_.size(); ++i)
    if (fields_[i].pin != nullptr) {
      settle_floating(system_[i], states[i], fields_[i].pinned_mean, u[i]);
      system_.set_values(u);
    }
}

} // namespace saltus
