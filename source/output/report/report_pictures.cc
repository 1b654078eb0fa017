#include "report_parts.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/output/encoding.h>

#include "plot.h"

#include <cmath>
#include <iomanip>

namespace saltus::report {
namespace {

/// A 1D picture as a line chart, with the ends of the cells along the bottom.
std::string graph(const Picture &picture, const Interval &scale, const std::string &symbol) {
  Plot plot{{"x"}, {symbol, false, scale}, {{}}};
  const double pixel = picture.horizontal_extent.width() / static_cast<double>(picture.width);
  for (std::size_t i = 0; i < picture.width; ++i) {
    const double x = picture.horizontal_extent.low + pixel * static_cast<double>(i);
    plot.curves[0].points.emplace_back(x + pixel / 2, picture.values[i]);
    if (i == 0 || picture.cells[i] != picture.cells[i - 1])
      plot.rug.push_back(x);
  }
  plot.rug.push_back(picture.horizontal_extent.high);
  return plot.html();
}

/// The pictures of one function, side by side and embedded in the page.
std::string figures(const std::vector<Picture> &pictures, const Interval &scale,
                    const std::string &symbol) {
  if (pictures[0].height == 1)
    return graph(pictures[0], scale, symbol);
  std::string html = R"(<div class="figures">)";
  for (const Picture &picture : pictures)
    html += concat(R"(<figure><img alt="The function on its mesh" src="data:image/png;base64,)",
                   base64(picture.png(scale)), R"("><figcaption>)", xml_escaped(picture.caption),
                   "</figcaption></figure>");
  return html + "</div>";
}

std::string colour_bar(const Report &report, const Interval &scale) {
  if (report.dimension == 1)
    return {};
  constexpr int gradient_intervals = 10, label_intervals = 4;
  // The labels tell apart values that differ by one part in so many of the scale.
  constexpr double label_resolution = 1000;
  std::vector<std::string> stops;
  for (int i = 0; i <= gradient_intervals; ++i) {
    const auto colour = colour_map(1.0 * i / gradient_intervals);
    stops.push_back(concat("rgb(", int{colour[0]}, ",", int{colour[1]}, ",", int{colour[2]}, ")"));
  }
  std::string labels;
  for (int i = 0; i <= label_intervals; ++i)
    labels += "<span>" +
              tick_text(std::lerp(scale.low, scale.high, 1.0 * i / label_intervals),
                        scale.width() / label_resolution) +
              "</span>";
  return concat(R"(<div class="scale" style="background:linear-gradient(to right,)", join(stops),
                ")\"></div><div class=\"ends\">", labels, "</div>");
}

std::string solution_of(const Report &report, const Report::Field &field) {
  if (field.pictures.empty())
    return {};
  const Interval &scale = field.pictures[0].range;
  return section(field.titled(report.picture_name + " and mesh"),
                 figures(field.pictures, scale, field.symbol()) + colour_bar(report, scale),
                 report.dimension == 3 ? "wide" : "");
}

/// The slider is a row of radio buttons, so that it needs no script.
std::string frames_of(const Report &report, const Report::Field &field) {
  if (field.frames.size() < 2)
    return {};
  Interval scale;
  for (const Report::Frame &frame : field.frames)
    scale.include(frame.pictures[0].range);
  std::string html = R"(<div class="slider">)";
  for (const Report::Frame &frame : field.frames)
    html += concat(R"(<input type="radio" name="frame)", field.name, R"(" aria-label="t = )",
                   frame.time, "\"", &frame == &field.frames.back() ? " checked" : "",
                   R"(><div class="frame"><p>t = )", frame.time, "</p>",
                   figures(frame.pictures, scale, field.symbol()), "</div>");
  return section(
      field.titled("Frames"),
      html + "</div>" + colour_bar(report, scale) +
          R"(<p class="note">Click the track, or move along it with the arrow keys.</p>)",
      report.dimension == 3 ? "wide" : "");
}

} // namespace

std::string solution(const Report &report) {
  std::string html;
  for (const Report::Field &field : report.fields)
    html += solution_of(report, field);
  return html;
}

std::string frames(const Report &report) {
  std::string html;
  for (const Report::Field &field : report.fields)
    html += frames_of(report, field);
  return html;
}

} // namespace saltus::report
