#include "plot.h"

#include <saltus/base/error.h>
#include <saltus/output/encoding.h>

#include <algorithm>
#include <cmath>
#include <iomanip>

namespace saltus {
namespace {

constexpr double left = 84, right = 540, top = 30, bottom = 290;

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
    const double least_span =
        logarithmic_ ? 0.4 : 1e-7 * std::abs(high_) + (low_ == 0 && high_ == 0 ? 2 : 1e-300);
    const double margin = 0.04 * (high_ - low_) + std::max(least_span - (high_ - low_), 0.0) / 2;
    low_ -= margin;
    high_ += margin;
  }
  std::string label(double tick) const {
    return tick_text(tick, logarithmic_ ? tick : (high_ - low_) / 10);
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

std::string tick_text(double value, double spacing) {
  if (std::abs(value) < spacing / 2)
    return "0";
  const double digits =
      spacing > 0 ? std::floor(std::log10(std::abs(value))) - std::floor(std::log10(spacing)) + 1
                  : 6;
  // Whole numbers up to a million are written out.
  const double least =
      std::abs(value) < 1e6 ? std::max(std::floor(std::log10(std::abs(value))) + 1, 2.0) : 2;
  return concat(std::setprecision(
                    static_cast<int>(std::isfinite(digits) ? std::clamp(digits, least, 12.0) : 1)),
                value);
}

std::string Plot::html() const {
  Scale across(x.logarithmic, left, right);
  Scale up(y.logarithmic, bottom, top);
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
                    escaped(y.label + " against " + x.label) + "\">";
  for (const double tick : across.ticks())
    svg += line("grid", across.pixel(tick), top, across.pixel(tick), bottom) +
           text("middle", across.pixel(tick), bottom + 18, across.label(tick));
  for (const double tick : up.ticks())
    svg += line("grid", left, up.pixel(tick), right, up.pixel(tick)) +
           text("end", left - 6, up.pixel(tick) + 4, up.label(tick));
  for (const double place : rug)
    svg += line("rug", across.pixel(place), bottom, across.pixel(place), bottom - 7);
  svg += text("middle label", (left + right) / 2, bottom + 38, x.label) +
         text("label", 4, 14, y.label);

  std::string legend;
  for (std::size_t c = 0; c < shown.size(); ++c) {
    const Curve &curve = shown[c];
    const bool dashed = c % 12 >= 6;
    const std::string colour =
        curve.reference ? "reference" : concat("c", c % 6, dashed ? " dashed" : "");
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
                       escaped(curve.name), "</span>");
  }
  return svg + R"(</svg><div class="legend">)" + legend + "</div>";
}

} // namespace saltus
