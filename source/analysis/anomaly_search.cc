#include "anomaly_search.h"

#include <saltus/base/parallel.h>
#include <saltus/operators/kernels/evaluator.h>

namespace saltus {

std::optional<Anomaly> worst_anomaly(const Anomaly &own, double least_severity) {
  if (parallel::max(own.severity) <= least_severity)
    return {};
  const std::vector<Anomaly> all = parallel::all_gather(std::vector{own});
  return *std::max_element(all.begin(), all.end(), [](const Anomaly &a, const Anomaly &b) {
    return a.severity < b.severity;
  });
}

std::optional<Interval> solution_range(const DiscreteProblem &problem, const Vector &u) {
  // A range is only noise below this share of its level, or below the absolute width.
  constexpr double rounding = 1e-9, least_width = 1e-100;
  Interval range = nodal_interval(u);
  range.include(problem.problem().typical_values());
  if (!(range.width() > rounding * range.magnitude()) || problem.weak_form().traits().floating)
    range = nodal_interval(u);
  return range.width() > rounding * range.magnitude() + least_width ? std::optional(range)
                                                                    : std::nullopt;
}

std::vector<double> nearby_boundary_variation(const DiscreteProblem &problem, const State &state) {
  const Mesh &mesh = problem.space().mesh();
  const FormulaTable<WeakForm::FaceKind> data([&](const WeakForm::FaceKind &kind) {
    const Expression &g = problem.problem().boundaries[kind.boundary].values[kind.material];
    return std::vector{g, -g};
  });
  std::vector<Interval> ranges(mesh.owned_count());
  Evaluator values(problem, state);
  for (const FaceBatch &batch : problem.space().face_batches()) {
    if (!batch.at_boundary() || !problem.has_jump(batch))
      continue;
    values.run(data[DiscreteProblem::kind(batch)], batch, problem.rule(batch));
    const Pack<> most = values.greatest(0);
    const Pack<> least = -values.greatest(1);
    for (unsigned lane = 0; lane < batch.count(); ++lane)
      ranges[batch.sides[0][lane]].include({least[lane], most[lane]});
  }
  for (std::size_t p = 0; p < problem.problem().point_sources.size(); ++p)
    for (const std::uint32_t cell : problem.point_sources()->cells_at(p))
      ranges[cell] = {-HUGE_VAL, HUGE_VAL};
  // Simplices lie more than one face apart around a vertex.
  const int rings = is_simplex(mesh.coarse().cells.front().shape) ? 2 * mesh.dimension() : 2;
  for (int ring = 0; ring < rings; ++ring) {
    const std::vector<Interval> before = mesh.with_ghosts(ranges);
    for (const MeshFace &face : mesh.faces())
      for (int side = 0; !face.at_boundary() && side < 2; ++side)
        if (mesh.is_owned(face.cells[side]))
          ranges[face.cells[side]].include(before[face.cells[1 - side]]);
  }
  std::vector<double> widths;
  // In 1D the boundary is two points, so its values have no jump.
  for (const Interval &range : ranges)
    widths.push_back(mesh.dimension() > 1 ? range.width() : 0);
  return mesh.with_ghosts(std::move(widths));
}

} // namespace saltus
