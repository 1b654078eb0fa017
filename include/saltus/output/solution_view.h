#pragma once

#include <saltus/operators/discrete_problem.h>
#include <saltus/output/postprocessor.h>

#include <filesystem>

namespace saltus {

/// The SolutionView of a function `u` of the problem's space. Both must outlive it.
class DiscreteSolutionView final : public SolutionView {
public:
  DiscreteSolutionView(const DiscreteProblem &problem, const Vector &u, double t,
                       std::filesystem::path directory)
      : problem_(problem), u_(u), t_(t), directory_(std::move(directory)) {}

  const Space &space() const { return problem_.space(); }
  const Vector &nodal_values() const { return u_; }
  /// Where the run writes its files.
  const std::filesystem::path &directory() const { return directory_; }

  double time() const override { return t_; }
  double integrate(const Integrand &integrand) const override;
  double maximum(const Integrand &function) const override;
  std::vector<double> values_at(const std::vector<Point> &positions) const override;

private:
  /// Visits the quadrature points of the owned cells.
  void for_each_point(const std::function<void(const Sample &, double weight)> &visit) const;

  const DiscreteProblem &problem_;
  const Vector &u_;
  double t_;
  std::filesystem::path directory_;
};

} // namespace saltus
