#include "plot.h"

#include <saltus/base/error.h>
#include <saltus/output/encoding.h>

#include <algorithm>
#include <cmath>
#include <iomanip>

namespace saltus {
namespace {

/// The edges of the plotting area, within the SVG's view box of 560 by 335.
constexpr double left = 84, right = 540, top = 30, bottom = 290;
/// The style sheet has the classes c0 to c5. Further curves repeat them, dashed.
constexpr std::size_t colour_count = 6;
/// The most intervals between the ticks of an axis.
constexpr int most_tick_intervals = 7;

/// From values to pixels along one axis.
class AxisScale {
public:
  AxisScale(bool logarithmic, double first_pixel, double last_pixel)
      : logarithmic_(logarithmic), first_(first_pixel), last_(last_pixel) {}

  bool shows(double value) const { return std::isfinite(position(value)); }
  void include(double value) {
    low_ = std::min(low_, position(value));
    high_ = std::max(high_, position(value));
  }
  void add_margins() {
    constexpr double margin_share = 0.04;
    const double margin =
        margin_share * (high_ - low_) + std::max(least_span() - (high_ - low_), 0.0) / 2;
    low_ -= margin;
    high_ += margin;
  }
  std::string label(double tick) const {
    return tick_text(tick, logarithmic_ ? tick : (high_ - low_) / 10);
  }

  /// Rounded to a tenth of a pixel, which keeps the file short.
  double pixel(double value) const {
    return std::round(10 *
                      (first_ + (last_ - first_) * (position(value) - low_) / (high_ - low_))) /
           10;
  }

  /// Round values: multiples of 1, 2 or 5 times a power of ten.
  std::vector<double> ticks() const {
    std::vector<double> values;
    const double span = high_ - low_;
    if (logarithmic_) {
      const int stride = static_cast<int>(std::ceil(span / most_tick_intervals));
      for (auto power = static_cast<int>(std::floor(low_)); power <= high_; power += stride)
        for (const double digit : {1, 2, 5})
          if (const double at = power + std::log10(digit);
              (digit == 1 || span < 2) && at >= low_ && at <= high_)
            values.push_back(digit * std::pow(10, power));
      return values;
    }
    double step = std::pow(10, std::floor(std::log10(span / (most_tick_intervals - 1))));
    for (const double factor : {2.0, 2.5, 2.0})
      step *= span / step > most_tick_intervals ? factor : 1;
    for (auto n = static_cast<long>(std::ceil(low_ / step)); static_cast<double>(n) * step <= high_;
         ++n)
      values.push_back(static_cast<double>(n) * step);
    return values;
  }

private:
  /// Keeps a constant, or its rounding errors, from filling the axis.
  double least_span() const {
    constexpr double least_decades = 0.4, least_relative_span = 1e-7, span_around_zero = 2;
    if (logarithmic_)
      return least_decades;
    return least_relative_span * std::abs(high_) +
           (low_ == 0 && high_ == 0 ? span_around_zero : 1e-300);
  }
  double position(double value) const { return logarithmic_ ? std::log10(value) : value; }

  bool logarithmic_;
  double first_, last_;
  /// The ends of the axis, as position() gives them.
  double low_ = HUGE_VAL;
  double high_ = -HUGE_VAL;
};

std::string line(const char *style, double x1, double y1, double x2, double y2) {
  return concat("<path class=\"", style, "\" d=\"M", x1, " ", y1, "L", x2, " ", y2, "\"/>");
}

std::string text(const std::string &style, double x, double y, const std::string &content) {
  return concat("<text class=\"", style, "\" x=\"", x, "\" y=\"", y, "\">", xml_escaped(content),
                "</text>");
}

} // namespace

std::string tick_text(double value, double spacing) {
  if (std::abs(value) < spacing / 2)
    return "0";
  constexpr double usual_digits = 6, most_digits = 12;
  const double digits =
      spacing > 0 ? std::floor(std::log10(std::abs(value))) - std::floor(std::log10(spacing)) + 1
                  : usual_digits;
  // Whole numbers up to a million are written out.
  const double least =
      std::abs(value) < 1e6 ? std::max(std::floor(std::log10(std::abs(value))) + 1, 2.0) : 2;
  return concat(std::setprecision(static_cast<int>(
                    std::isfinite(digits) ? std::clamp(digits, least, most_digits) : 1)),
                value);
}

std::string Plot::html() const {
  AxisScale across(x.logarithmic, left, right);
  AxisScale up(y.logarithmic, bottom, top);
  const auto is_shown = [&](const auto &p) { return across.shows(p.first) && up.shows(p.second); };
  std::vector<Curve> shown = curves;
  std::erase_if(shown,
                [&](const Curve &curve) { return std::ranges::none_of(curve.points, is_shown); });
  for (const Curve &curve : shown)
    for (const auto &point : curve.points)
      if (is_shown(point)) {
        across.include(point.first);
        up.include(point.second);
      }
  for (const double end : {y.least_range.low, y.least_range.high})
    if (up.shows(end))
      up.include(end);
  if (shown.empty())
    return "<p>Nothing to show.</p>";
  across.add_margins();
  up.add_margins();

  std::string svg = R"(<svg viewBox="0 0 560 335" role="img" aria-label=")" +
                    xml_escaped(y.label + " against " + x.label) + "\">";
  for (const double tick : across.ticks())
    svg += line("grid", across.pixel(tick), top, across.pixel(tick), bottom) +
           text("middle", across.pixel(tick), bottom + 18, across.label(tick));
  for (const double tick : up.ticks())
    svg += line("grid", left, up.pixel(tick), right, up.pixel(tick)) +
           text("end", left - 6, up.pixel(tick) + 4, up.label(tick));
  for (const double position : rug)
    svg += line("rug", across.pixel(position), bottom, across.pixel(position), bottom - 7);
  svg += text("middle label", (left + right) / 2, bottom + 38, x.label) +
         text("label", 4, 14, y.label);

  std::string legend;
  for (std::size_t c = 0; c < shown.size(); ++c) {
    const Curve &curve = shown[c];
    const bool dashed = c % (2 * colour_count) >= colour_count;
    const std::string colour =
        curve.reference ? "reference" : concat("c", c % colour_count, dashed ? " dashed" : "");
    std::string path, marks;
    bool continues = false;
    for (const auto &point : curve.points) {
      if (is_shown(point))
        path +=
            concat(continues ? "L" : "M", across.pixel(point.first), " ", up.pixel(point.second));
      if (is_shown(point) && curve.marks)
        marks += concat("<circle class=\"", colour, R"(" r="3" cx=")", across.pixel(point.first),
                        "\" cy=\"", up.pixel(point.second), "\"/>");
      continues = is_shown(point);
    }
    svg += concat("<path class=\"curve ", colour, "\" d=\"", path, "\"/>", marks);
    if (curve.reference)
      svg += text("", across.pixel(curve.points.back().first) + 14,
                  up.pixel(curve.points.back().second) + 8, curve.name);
    else if (!curve.name.empty())
      legend += concat("<span class=\"", colour, "\">", dashed ? "&#9476; " : "&#9473; ",
                       xml_escaped(curve.name), "</span>");
  }
  return svg + R"(</svg><div class="legend">)" + legend + "</div>";
}

} // namespace saltus
