#pragma once

#include <saltus/expression/landmarks.h>
#include <saltus/stabilization/front_marker.h>

namespace saltus {

/// The ruler V of one material.
class FrontMarker::Ruler {
public:
  /// Where and when the ruler is laid.
  struct Place {
    Point x;
    double t;
    /// One over the size of the cell.
    double per_length;
    /// As in State.
    double rate;
  };

  Ruler(const Problem &problem, const Material &material);

  bool applies() const { return applies_; }
  bool depends_on_place() const { return depends_on_place_; }

  /// Sets the typical wave speed, from the values of the whole solution.
  void calibrate(const Place &place, const Interval &solution) const;
  /// False only if `range` is certainly short on the ruler.
  bool may_span(const Place &place, const Interval &range) const;
  /// Replaces values of u by their positions on the ruler, counted from the least.
  void measure(const Place &place, std::vector<double> &values) const;

private:
  /// The laws are the capacity, the diagonal of the diffusion, the speeds, and the sink's slope.
  static constexpr std::size_t first_diffusion = 1, first_speed = 4, sink = 7, law_count = 8;

  Ruler(const std::vector<Expression> &laws, const Interval &values);
  static double sink_distance(double slope, double other_slope, double diffusion, double capacity,
                              const Place &place);
  void run(const Place &place, const std::vector<double> &u) const;

  bool applies_ = false, depends_on_place_ = false, has_waves_ = false;
  Program laws_;
  /// Of the laws, followed by the switches in the diffusion.
  Enclosure bounds_;
  std::size_t switch_count_;
  Landmarks landmarks_;
  mutable double typical_speed_ = 0;
  mutable std::vector<double> sorted_, positions_, coordinates_;
};

} // namespace saltus
