#include <saltus/operators/discrete_system.h>

namespace saltus {

DiscreteSystem::DiscreteSystem(const Forms &forms, const std::shared_ptr<const Space> &space,
                               const std::vector<double> &ramps) {
  const auto values =
      forms[0]->problem().fields.empty() ? nullptr : std::make_shared<FieldValues>(space);
  for (const std::shared_ptr<const WeakForm> &form : forms)
    problems_.push_back(std::make_shared<DiscreteProblem>(form, space, ramps, values));
}

DiscreteSystem::DiscreteSystem(const DiscreteProblem &problem)
    : problems_{std::shared_ptr<const DiscreteProblem>(std::shared_ptr<void>(), &problem)} {}

DiscreteSystem DiscreteSystem::variant(
    const std::function<std::optional<Problem>(const Problem &)> &change) const {
  DiscreteSystem result;
  for (const std::shared_ptr<const DiscreteProblem> &field : problems_)
    if (std::optional<Problem> changed = change(field->problem()))
      result.problems_.push_back(
          std::make_shared<DiscreteProblem>(field->variant(std::move(*changed), field->method())));
  return result;
}

void DiscreteSystem::set_value(std::size_t field, const Vector &u) const {
  if (FieldValues *values = problems_[field]->field_values())
    values->set(problems_[field]->problem().field, u);
}

void DiscreteSystem::set_values(const Fields &u) const {
  for (std::size_t field = 0; field < size(); ++field)
    set_value(field, u[field]);
}

void DiscreteSystem::set_values(const States &states) const {
  for (std::size_t field = 0; field < size(); ++field)
    set_value(field, *states[field].u);
}

States DiscreteSystem::at(States states, const Fields &u) const {
  set_values(u);
  for (std::size_t field = 0; field < size(); ++field)
    states[field].u = &u[field];
  return states;
}

} // namespace saltus
