#pragma once

#include <saltus/expression/breakpoints.h>
#include <saltus/stabilization/front_marker.h>

namespace saltus {

/// The metric V of one material, as FrontMarker defines it.
class FrontMarker::LawMetric {
public:
  /// The cell and the time for which V is taken.
  struct CellContext {
    Point x;
    double t;
    /// One over the size of the cell.
    double inverse_size;
    /// State::rate.
    double rate;
  };

  LawMetric(const Problem &problem, const Material &material);

  /// Whether any law depends on u.
  bool applies() const { return applies_; }
  bool depends_on_position() const { return depends_on_position_; }

  /// Sets the typical wave speed, from the values of the whole solution.
  void calibrate(const CellContext &context, const Interval &solution) const;
  /// False only if `range` is certainly too short in V for a front, by interval arithmetic.
  bool may_span(const CellContext &context, const Interval &range) const;
  /// Replaces values of u by their V, counted from the least.
  void measure(const CellContext &context, std::vector<double> &values) const;

private:
  /// The indices of the laws: the capacity, the diagonal of the diffusion, the wave speeds, and the
  /// slope -f' of the sink.
  static constexpr std::size_t capacity_law = 0, first_diffusion = 1, first_speed = 4, sink = 7,
                               law_count = 8;

  LawMetric(const std::vector<Expression> &laws, const Interval &values);
  /// The sink's term of dV between two of its slopes.
  static double sink_distance(double slope, double other_slope, double diffusion, double capacity,
                              const CellContext &context);

  bool applies_ = false, depends_on_position_ = false, has_waves_ = false;
  Program laws_;
  /// Bounds the laws, followed by the switches in the diffusion.
  Enclosure law_bounds_;
  std::size_t switch_count_;
  Breakpoints breakpoints_;
  mutable double typical_speed_ = 0;
  /// Scratch space.
  mutable std::vector<double> sorted_, metric_values_, coordinates_;
};

} // namespace saltus
