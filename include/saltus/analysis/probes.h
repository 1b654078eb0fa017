#pragma once

#include <saltus/space/space.h>

namespace saltus {

/// Values of functions at fixed places. On a face between cells, the mean of all sides.
class Probes {
public:
  /// Collective.
  Probes(const Space &space, const std::vector<Point> &places);

  /// The first place that is not in the domain.
  std::optional<Point> outside() const { return outside_; }
  /// Collective.
  std::vector<double> values(const Vector &function) const;

private:
  struct Hit {
    std::size_t probe;
    std::size_t first_unknown;
    DenseMatrix basis;
  };

  std::vector<Hit> hits_;
  std::vector<double> counts_;
  std::optional<Point> outside_;
};

} // namespace saltus
