#include "plot.h"

#include <saltus/base/error.h>
#include <saltus/output/encoding.h>

#include <algorithm>
#include <cmath>
#include <iomanip>

namespace saltus {
namespace {

constexpr double left = 76, right = 540, top = 30, bottom = 290;

/// From values to pixels along one axis.
class Scale {
public:
  Scale(bool logarithmic, double first_pixel, double last_pixel)
      : logarithmic_(logarithmic), first_(first_pixel), last_(last_pixel) {}

  bool shows(double value) const { return std::isfinite(position(value)); }
  void include(double value) {
    low_ = std::min(low_, position(value));
    high_ = std::max(high_, position(value));
  }
  void add_margins() {
    const double least_span = logarithmic_ ? 0.4 : 1e-4 * std::abs(high_) + 1e-300;
    const double margin = 0.04 * (high_ - low_) + std::max(least_span - (high_ - low_), 0.0) / 2;
    low_ -= margin;
    high_ += margin;
  }
  double pixel(double value) const {
    return std::round(10 *
                      (first_ + (last_ - first_) * (position(value) - low_) / (high_ - low_))) /
           10;
  }

  std::vector<double> ticks() const {
    std::vector<double> values;
    const double span = high_ - low_;
    if (logarithmic_) {
      const int stride = static_cast<int>(std::ceil(span / 7));
      for (auto power = static_cast<int>(std::floor(low_)); power <= high_; power += stride)
        for (const double digit : {1, 2, 5})
          if (const double at = power + std::log10(digit);
              (digit == 1 || span < 2) && at >= low_ && at <= high_)
            values.push_back(digit * std::pow(10, power));
      return values;
    }
    double step = std::pow(10, std::floor(std::log10(span / 6)));
    for (const double factor : {2.0, 2.5, 2.0})
      step *= span / step > 7 ? factor : 1;
    for (auto n = static_cast<long>(std::ceil(low_ / step)); static_cast<double>(n) * step <= high_;
         ++n)
      values.push_back(static_cast<double>(n) * step);
    return values;
  }

private:
  double position(double value) const { return logarithmic_ ? std::log10(value) : value; }

  bool logarithmic_;
  double first_, last_;
  double low_ = HUGE_VAL;
  double high_ = -HUGE_VAL;
};

std::string line(const char *style, double x1, double y1, double x2, double y2) {
  return concat("<path class=\"", style, "\" d=\"M", x1, " ", y1, "L", x2, " ", y2, "\"/>");
}

std::string text(const std::string &style, double x, double y, const std::string &content) {
  return concat("<text class=\"", style, "\" x=\"", x, "\" y=\"", y, "\">", escaped(content),
                "</text>");
}

} // namespace

std::string Plot::svg() const {
  Scale across(x.logarithmic, left, right);
  Scale up(y.logarithmic, bottom, top);
  std::vector<Curve> shown = curves;
  for (Curve &curve : shown) {
    std::erase_if(curve.points,
                  [&](const auto &p) { return !across.shows(p.first) || !up.shows(p.second); });
    for (const auto &[px, py] : curve.points) {
      across.include(px);
      up.include(py);
    }
  }
  std::erase_if(shown, [](const Curve &curve) { return curve.points.empty(); });
  if (shown.empty())
    return "<p>Nothing to show.</p>";
  across.add_margins();
  up.add_margins();

  std::string svg = R"(<svg viewBox="0 0 560 335" role="img" aria-label=")" +
                    escaped(y.label + " against " + x.label) + "\">";
  for (const double tick : across.ticks())
    svg += line("grid", across.pixel(tick), top, across.pixel(tick), bottom) +
           text("middle", across.pixel(tick), bottom + 18, concat(tick));
  for (const double tick : up.ticks())
    svg += line("grid", left, up.pixel(tick), right, up.pixel(tick)) +
           text("end", left - 6, up.pixel(tick) + 4, concat(tick));
  for (const double place : rug)
    svg += line("rug", across.pixel(place), bottom, across.pixel(place), bottom - 7);
  svg += text("middle label", (left + right) / 2, bottom + 38, x.label) +
         text("label", 4, 14, y.label);

  double legend = right;
  for (std::size_t c = shown.size(); c-- > 0;) {
    const Curve &curve = shown[c];
    const std::string colour = curve.reference ? "reference" : concat("c", c % 6);
    svg += "<polyline class=\"" + colour + "\" points=\"";
    for (const auto &[px, py] : curve.points)
      svg += concat(across.pixel(px), ",", up.pixel(py), " ");
    svg += "\"/>";
    for (const auto &[px, py] : curve.points)
      if (curve.marks)
        svg += concat("<circle class=\"", colour, R"(" r="3" cx=")", across.pixel(px), "\" cy=\"",
                      up.pixel(py), "\"/>");
    if (curve.reference) {
      svg += text("", across.pixel(curve.points.back().first) + 14,
                  up.pixel(curve.points.back().second) + 8, curve.name);
    } else if (legend > 170) {
      svg += text("end " + colour, legend, 14, curve.name);
      legend -= 7.5 * static_cast<double>(curve.name.size()) + 16;
    }
  }
  return svg + "</svg>";
}

} // namespace saltus
