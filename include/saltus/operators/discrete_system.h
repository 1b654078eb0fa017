#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// The discrete problems of fields that are solved for together, on one space. Copies share them.
///
/// Each is a problem for its own u, in which the other fields are given functions: those of the
/// last set_values(). So all that serves one field serves each of many.
class DiscreteSystem {
public:
  using Forms = std::vector<std::shared_ptr<const WeakForm>>;

  /// `ramps` is as for DiscreteProblem. Collective.
  DiscreteSystem(const Forms &forms, const std::shared_ptr<const Space> &space,
                 const std::vector<double> &ramps = {});
  /// The system of one problem, which must outlive it.
  DiscreteSystem(const DiscreteProblem &problem);

  /// The system of the changed problems. A field for which `change` returns nothing is left out,
  /// and keeps its current values in the laws of the others.
  DiscreteSystem
  variant(const std::function<std::optional<Problem>(const Problem &)> &change) const;

  std::size_t size() const { return problems_.size(); }
  const DiscreteProblem &operator[](std::size_t field) const { return *problems_[field]; }
  /// The space that all fields share. One with a Problem::own_mesh has other faces in its own.
  const Space &space() const { return problems_[0]->space().whole(); }
  /// The number of unknowns of all fields on all ranks.
  std::uint64_t unknown_count() const { return size() * problems_[0]->unknowns().global_size(); }

  /// Makes these the functions that the fields see of each other. Collective.
  void set_values(const Fields &u) const;
  /// set_values() with the u of each state. Collective.
  void set_values(const States &states) const;
  /// Calls set_values(u), and returns the states with those functions as their u. Collective.
  States at(States states, const Fields &u) const;

private:
  DiscreteSystem() = default;
  void set_value(std::size_t field, const Vector &u) const;

  std::vector<std::shared_ptr<const DiscreteProblem>> problems_;
};

} // namespace saltus
