#include <saltus/operators/discrete_system.h>

#include <saltus/base/assertions.h>

#include <map>

namespace saltus {
namespace {

/// Turns the ramps of the faces of `whole` into those of a mesh that was relinked from it.
std::vector<double> ramps_on(const Mesh &relinked, const Mesh &whole,
                             const std::vector<double> &ramps) {
  if (ramps.empty())
    return {};
  const auto key = [](const MeshFace &face) { return std::pair{face.cells, face.placements[0]}; };
  std::map<std::pair<std::array<std::uint32_t, 2>, Placement>, double> by_face;
  for (std::size_t f = 0; f < ramps.size(); ++f)
    by_face[key(whole.faces()[f])] = ramps[f];
  std::vector<double> result;
  for (const MeshFace &face : relinked.faces())
    result.push_back(face.at_boundary() ? 1 : by_face.at(key(face)));
  return result;
}

} // namespace

DiscreteSystem::DiscreteSystem(const Forms &forms, const std::shared_ptr<const Space> &space,
                               const std::vector<double> &ramps) {
  const std::shared_ptr<const Space> whole = Space::whole_of(space);
  const auto values =
      forms[0]->problem().fields.empty() ? nullptr : std::make_shared<FieldValues>(whole);
  std::map<const CoarseMesh *, std::shared_ptr<const Space>> spaces{{nullptr, whole}};
  for (const std::shared_ptr<const WeakForm> &form : forms) {
    const std::shared_ptr<const CoarseMesh> &own_mesh = form->problem().own_mesh;
    std::shared_ptr<const Space> &own = spaces[own_mesh.get()];
    if (!own)
      own = std::make_shared<Space>(whole, own_mesh);
    problems_.push_back(std::make_shared<DiscreteProblem>(
        form, own, own_mesh ? ramps_on(own->mesh(), whole->mesh(), ramps) : ramps, values));
  }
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
  SALTUS_ASSERT_SIZE(u.size(), size());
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
