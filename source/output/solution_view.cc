#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/output/solution_view.h>
#include <saltus/space/probes.h>

namespace saltus {

void DiscreteSolutionView::for_each_point(
    const std::function<void(const Sample &, double)> &visit) const {
  const Space &space = problem_.space();
  const VectorReader<double> reader(space.unknowns(), u_.data());
  Geometry points = space.geometry();
  Packs<> fields;
  for (const CellBatch &batch : space.cell_batches()) {
    points.reinit(batch, problem_.accurate_rule(batch));
    points.evaluate(reader, fields);
    for (unsigned lane = 0; lane < batch.count; ++lane)
      for (unsigned q = 0; q < points.size(); ++q) {
        Sample sample{{}, fields[q][lane], {}};
        for (int d = 0; d < space.dimension(); ++d) {
          sample.x[d] = points.x(d)[q][lane];
          sample.gradient[d] = fields[(d + 1) * points.size() + q][lane];
        }
        visit(sample, points.weight(q)[lane]);
      }
  }
}

double DiscreteSolutionView::integrate(const Integrand &integrand) const {
  double sum = 0;
  for_each_point([&](const Sample &sample, double weight) { sum += weight * integrand(sample); });
  return parallel::sum(sum);
}

double DiscreteSolutionView::maximum(const Integrand &function) const {
  double most = -HUGE_VAL;
  for_each_point([&](const Sample &sample, double) { most = std::max(most, function(sample)); });
  return parallel::max(most);
}

std::vector<double> DiscreteSolutionView::values_at(const std::vector<Point> &positions) const {
  const Probes probes(problem_.space(), positions);
  if (const std::optional<Point> position = probes.outside())
    throw InputError("A postprocessor asks for the solution at " +
                     format_point(*position, problem_.space().dimension()) +
                     ", outside the domain.");
  return probes.values(u_);
}

} // namespace saltus
