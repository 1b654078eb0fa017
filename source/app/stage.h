#pragma once

#include <saltus/app/model.h>
#include <saltus/solvers/newton.h>
#include <saltus/time/integrator.h>

namespace saltus {

/// The discrete problem on one mesh with its solver, and what a time stepper sees of them.
class Stage final : public System {
public:
  /// `ramps` is as for DiscreteProblem.
  Stage(const Model &model, std::shared_ptr<const Space> space,
        std::shared_ptr<SolverStatistics> statistics, std::vector<double> ramps = {});
  Stage(const Stage &) = delete;
  Stage &operator=(const Stage &) = delete;

  const DiscreteProblem &problem() const { return problem_; }
  const Space &space() const { return problem_.space(); }
  const std::shared_ptr<SolverStatistics> &statistics() const { return statistics_; }

  /// The initial value, or a steady problem's first guess.
  Vector initial_value() const;
  /// Moves functions here from another space.
  void adopt(const Space &from, const std::vector<Vector *> &functions) const;

  /// `seen_by_penalty` is the function that a u in the penalty stands for.
  void solve_steady(Vector &u, const Vector *seen_by_penalty);
  /// Whose step is being taken.
  void follow(const Integrator &integrator) { integrator_ = &integrator; }
  void solve(double t, double a, const Vector &z, Vector &u) override;
  Vector derivative(double t, const Vector &u) override;

  /// Where the last solve ended: its `u` satisfies the problem there. Before the first, and in a
  /// steady problem, it has no `u`.
  const State &last_state() const { return last_; }
  /// Frees the solver's memory; no solve may follow.
  void release_solver() { newton_.reset(); }

private:
  const Model &model_;
  DiscreteProblem problem_;
  std::shared_ptr<SolverStatistics> statistics_;
  std::optional<Newton> newton_;
  const Integrator *integrator_ = nullptr;
  State last_;
  Vector last_u_, last_offset_, last_previous_;
};

} // namespace saltus
