#pragma once

#include <saltus/expression/interval.h>

#include <string>
#include <vector>

namespace saltus {

/// A line chart as inline SVG, styled by the report's classes.
struct Plot {
  struct Axis {
    std::string label;
    bool logarithmic = false;
    /// What it shows beside the data.
    Interval least_range{};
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

  /// With its legend. Points that an axis cannot show leave a gap.
  std::string html() const;
};

/// A number with the digits that tell it from one that is `spacing` away.
std::string tick_text(double value, double spacing);

} // namespace saltus
