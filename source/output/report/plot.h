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
    /// Values that the y axis shows even if the data do not reach them.
    Interval least_range{};
  };
  struct Curve {
    std::string name;
    std::vector<std::pair<double, double>> points;
    /// Whether each point gets a dot.
    bool marks = false;
    /// Drawn dashed, with its name at its end instead of in the legend.
    bool reference = false;
  };

  Axis x, y;
  std::vector<Curve> curves{};
  /// Places to mark along the bottom.
  std::vector<double> rug{};

  /// The chart with its legend. Points that an axis cannot show leave a gap.
  std::string html() const;
};

/// A number with the digits that tell it from one that is `spacing` away.
std::string tick_text(double value, double spacing);

} // namespace saltus
