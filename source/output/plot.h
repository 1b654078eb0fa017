#pragma once

#include <string>
#include <vector>

namespace saltus {

/// A line chart as inline SVG, styled by the report's classes.
struct Plot {
  struct Axis {
    std::string label;
    bool logarithmic = false;
  };
  struct Curve {
    std::string name;
    std::vector<std::pair<double, double>> points;
    bool marks = false;
    /// Drawn dashed, with its name at its end instead of in the legend.
    bool reference = false;
  };

  Axis x, y;
  std::vector<Curve> curves{};
  /// Places to mark along the bottom.
  std::vector<double> rug{};

  /// Points that an axis cannot show are left out.
  std::string svg() const;
};

} // namespace saltus
