#pragma once

#include <saltus/analysis/norms.h>
#include <saltus/app/model.h>
#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/solvers/newton.h>

#include <gtest/gtest.h>

namespace saltus::test {

/// A problem from overrides such as "Dimension=3 & Mesh/Geometry=ball", on its first mesh.
struct Case {
  explicit Case(const std::string &overrides, Refinement refinement = {})
      : settings(Document::from_text("", split(overrides, '&'))), model(settings, refinement),
        problem(model.solved_form(), model.make_space(model.first_layout())) {
    statistics.quiet = true;
  }

  const Space &space() const { return problem.space(); }

  /// The solution of a steady problem, by Newton's method from zero. Collective.
  Vector solve() {
    Vector u(space().size());
    Newton(problem, settings.solver, statistics).solve({}, u);
    return u;
  }

  /// The errors of `u` against the exact solution. Collective.
  ErrorNorms errors(const Vector &u) const {
    return ErrorMeter(model.form(), model.problem().exact_solution.value_or(0), true)
        .norms(problem, {.u = &u});
  }

  Settings settings;
  Model model;
  DiscreteProblem problem;
  SolverStatistics statistics;
};

/// Entries in (-1, 1) that do not depend on the number of ranks, and zero where the unknowns are
/// fixed.
inline Vector random_vector(const Unknowns &unknowns, std::uint64_t seed) {
  Vector x(unknowns.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = pseudo_random(unknowns.global_index(i) + (seed << 32U));
  for (const std::uint32_t index : unknowns.fixed())
    x[index] = 0;
  return x;
}

inline Vector product(const LinearOperator &matrix, const Vector &x) {
  Vector result(x.size());
  matrix.vmult(result, x);
  return result;
}

/// |a - b| / |b|. Collective.
inline double relative_distance(Vector a, const Vector &b) {
  a -= b;
  return a.l2_norm() / b.l2_norm();
}

/// One mesh of each kind: every shape, curved, graded, periodic.
// NOLINTBEGIN(bugprone-suspicious-missing-comma)
inline const std::vector<std::string> mesh_kinds{
    "Dimension=1 & Mesh/Subdivisions=5 & Mesh/Refine where=x<0.1 & Mesh/Local refinements=2",
    "Mesh/Subdivisions=3,2 & Mesh/Upper corner=2,0.5 & Mesh/Refine where=x+y<0.3 & Mesh/Local "
    "refinements=2",
    "Mesh/Subdivisions=3 & Mesh/Cell shape=simplex & Mesh/Refine where=x+y<0.3 & Mesh/Local "
    "refinements=2",
    "Mesh/Geometry=ball & Mesh/Refinements=1 & Mesh/Refine where=x>0.9 & Mesh/Local refinements=1",
    "Mesh/Geometry=shell & Mesh/Cell shape=simplex & Mesh/Refine where=x>0.9 & Mesh/Local "
    "refinements=1",
    "Mesh/Subdivisions=2,1 & Mesh/Periodic=y & Mesh/Refine where=x+y<0.1 & Mesh/Local "
    "refinements=2",
    "Dimension=3 & Mesh/Subdivisions=2 & Mesh/Refine where=x+y+z<0.1 || x+y-z>1.9 & Mesh/Local "
    "refinements=1",
    "Dimension=3 & Mesh/Geometry=ball & Mesh/Refine where=x+y+z>1.7 & Mesh/Local refinements=1",
    "Dimension=3 & Mesh/Cell shape=simplex & Mesh/Refinements=1",
    "Dimension=3 & Mesh/Geometry=ball & Mesh/Cell shape=simplex",
    "Dimension=3 & Mesh/Cell shape=simplex & Mesh/Refine where=x+y+z<0.1 & Mesh/Local "
    "refinements=2"};
// NOLINTEND(bugprone-suspicious-missing-comma)

} // namespace saltus::test
