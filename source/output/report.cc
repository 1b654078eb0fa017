#include "plot.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/config.h>
#include <saltus/output/encoding.h>
#include <saltus/output/report.h>

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

constexpr const char *style = R"(
:root{color-scheme:light dark;--ink:#1c2330;--soft:#5d6879;--rule:#dfe3ea;--page:#f5f6f9;--card:#fff}
@media(prefers-color-scheme:dark){:root{--ink:#e6e9ef;--soft:#9aa4b5;--rule:#343b48;--page:#14171d;--card:#1d222b}}
body{font:15px/1.45 system-ui,sans-serif;color:var(--ink);background:var(--page);max-width:1240px;margin:0 auto;padding:24px}
h1{margin:0;font-size:26px;overflow-wrap:anywhere}h2{margin:0 0 10px;font-size:16px}header p,.note{color:var(--soft);margin:4px 0 16px}
main{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(460px,100%),1fr));gap:16px}
section{background:var(--card);border:1px solid var(--rule);border-radius:8px;padding:16px;overflow:auto}
.wide{grid-column:1/-1}.failure{border-left:5px solid #d4433b}.warning{border-left:5px solid #e0a020}
table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums}
td,th{padding:2px 8px;border-bottom:1px solid var(--rule);text-align:right}td:first-child,th:first-child{text-align:left}
pre{margin:0;font-size:13px;white-space:pre-wrap;overflow-wrap:anywhere}.columns{columns:380px}
img{display:block;margin:auto;max-width:100%;max-height:560px}
.scale{height:12px;margin-top:12px;border-radius:3px}.ends{display:flex;justify-content:space-between}
.bar{height:10px;background:#3b7dd8;border-radius:2px}
svg{width:100%;max-height:420px;font-size:12px;fill:var(--soft)}.middle{text-anchor:middle}.end{text-anchor:end}.label{fill:var(--ink)}
.grid{stroke:var(--rule)}.rug{stroke:var(--soft)}polyline{fill:none;stroke:currentColor;stroke-width:1.8}circle,text[class*=" c"]{fill:currentColor}
.reference{color:var(--soft);stroke-dasharray:5 4;stroke-width:1.2}
.c0{color:#3b7dd8}.c1{color:#e07b28}.c2{color:#2a9d6b}.c3{color:#c6477f}.c4{color:#8a6ad0}.c5{color:#9a8420}
)";

/// `body` is HTML already.
std::string section(const std::string &title, const std::string &body,
                    const std::string &classes = "") {
  return "<section class=\"" + classes + "\"><h2>" + escaped(title) + "</h2>" + body +
         "</section>\n";
}

std::string table(const std::vector<std::vector<std::string>> &rows, bool has_heading) {
  std::string html = "<table>";
  for (const auto &row : rows) {
    const std::string tag = has_heading && &row == rows.data() ? "th>" : "td>";
    html += "<tr>";
    for (const std::string &cell : row)
      html += concat("<", tag, escaped(cell), "</", tag);
    html += "</tr>";
  }
  return html + "</table>";
}

std::string results(const Summary &summary) {
  std::vector<std::vector<std::string>> rows;
  for (const auto &[key, value] : summary.entries())
    if (!key.starts_with("seconds") && key != "format" && key != "warnings" && key != "message" &&
        key != "version")
      rows.push_back({key, value});
  return section("Results", table(rows, false));
}

std::string solution(const Report &report) {
  const Picture &picture = report.picture;
  if (report.dimension == 1) {
    Plot plot{{"x"}, {"u"}, {{}}};
    const double pixel = (picture.upper[0] - picture.lower[0]) / static_cast<double>(picture.width);
    for (std::size_t i = 0; i < picture.width; ++i) {
      const double x = picture.lower[0] + pixel * static_cast<double>(i);
      plot.curves[0].points.emplace_back(x + pixel / 2, picture.values[i]);
      if (i == 0 || picture.cells[i] != picture.cells[i - 1])
        plot.rug.push_back(x);
    }
    plot.rug.push_back(picture.upper[0]);
    return section(report.picture_name + " and mesh", plot.svg());
  }
  std::vector<std::string> stops;
  for (int i = 0; i <= 10; ++i) {
    const auto colour = scale_colour(i / 10.0);
    stops.push_back(concat("rgb(", int{colour[0]}, ",", int{colour[1]}, ",", int{colour[2]}, ")"));
  }
  return section(
      report.picture_name + " and mesh",
      concat(R"(<img alt="The function on its mesh" src="data:image/png;base64,)",
             base64(picture.png()),
             R"("><div class="scale" style="background:linear-gradient(to right,)", join(stops),
             ")\"></div><div class=\"ends\"><span>", picture.least, "</span><span>",
             picture.greatest, R"(</span></div><p class="note">x from )", picture.lower[0], " to ",
             picture.upper[0], ", y from ", picture.lower[1], " to ", picture.upper[1],
             report.dimension == 3 ? ", in the slice through the middle across z" : "", ".</p>"));
}

std::string histories(const Report &report) {
  const auto &rows = report.history.rows();
  if (rows.empty())
    return {};
  const auto curve = [&](std::size_t column, const std::string &name) {
    Plot::Curve result{name, {}};
    for (const History::Row &row : rows)
      result.points.emplace_back(row[History::time], row[column]);
    return result;
  };
  Plot probes{{"t"}, {"u"}};
  for (std::size_t p = 0;
       p < report.probe_names.size() && History::first_probe + p < rows[0].size() && p < 12; ++p)
    probes.curves.push_back(curve(History::first_probe + p, report.probe_names[p]));
  std::string html = probes.curves.empty() ? "" : section("Probes", probes.svg());
  html += section("Step size", Plot{{"t"}, {"step", true}, {curve(History::step, "")}}.svg());
  if (std::any_of(rows.begin(), rows.end(), [&](const auto &row) {
        return row[History::unknowns] != rows[0][History::unknowns];
      }))
    html += section("Unknowns", Plot{{"t"}, {"unknowns"}, {curve(History::unknowns, "")}}.svg());
  return html;
}

std::string adaptation(const Summary &summary) {
  Plot plot{{"unknowns", true}, {"error", true}, {{"estimate", {}, true}, {"error", {}, true}}};
  for (const Summary &cycle : summary.items("adaptivity.cycles"))
    for (Plot::Curve &curve : plot.curves)
      curve.points.emplace_back(cycle.number("unknowns").value_or(0),
                                cycle.number(curve.name).value_or(0));
  return plot.curves[0].points.empty() ? "" : section("Adaptation", plot.svg());
}

std::string convergence(const ConvergenceTable &study) {
  Plot plot{{study.size_name, study.size_name != "degree"}, {study.error_name, true}};
  std::vector<Plot::Curve> slopes;
  for (std::size_t n = 0; n < study.norms.size(); ++n) {
    Plot::Curve &curve = plot.curves.emplace_back(Plot::Curve{study.norms[n], {}, true});
    for (const ConvergenceTable::Level &level : study.levels)
      if (!level.errors.empty())
        curve.points.emplace_back(level.size, level.errors[n]);
    const double slope = std::round(study.rate(study.levels.size() - 1, n).value_or(0));
    if (n > 1 || slope <= 0 || !plot.x.logarithmic)
      continue;
    const auto [size, error] = curve.points.back();
    const double first = curve.points.front().first;
    slopes.push_back({concat("slope ", slope),
                      {{first, 0.4 * error * std::pow(first / size, slope)}, {size, 0.4 * error}},
                      false,
                      true});
  }
  plot.curves.insert(plot.curves.end(), slopes.begin(), slopes.end());
  return section("Convergence", plot.svg() + table(study.cells(4), true), "wide");
}

std::string timing(const std::map<std::string, double> &seconds) {
  std::vector<std::pair<double, std::string>> parts;
  for (const auto &[name, time] : seconds)
    parts.emplace_back(time, name);
  std::sort(parts.rbegin(), parts.rend());
  std::string html = "<table>";
  for (const auto &[time, name] : parts)
    html += concat("<tr><td>", escaped(name), "</td><td>", format_duration(time),
                   R"(</td><td style="width:45%"><div class="bar" style="width:)",
                   std::round(100 * time / parts[0].first), "%\"></div></td></tr>");
  return section("Where the time went", html + "</table>");
}

} // namespace

std::string Report::html() const {
  std::string page = concat(
      "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
      R"(<meta name="viewport" content="width=device-width,initial-scale=1"><title>)",
      escaped(title), "</title><style>", style, "</style></head><body><header><h1>", escaped(title),
      "</h1><p>saltus ", escaped(command), ", version " SALTUS_VERSION "</p></header><main>\n");
  if (!failure.empty())
    page += section("The run failed", "<pre>" + escaped(failure) + "</pre>", "wide failure");
  if (!warnings.empty())
    page +=
        section("Warnings", "<pre>" + escaped(join(warnings, "\n\n")) + "</pre>", "wide warning");
  if (convergence)
    page += saltus::convergence(*convergence);
  if (picture.width > 0)
    page += solution(*this);
  page += results(summary) + histories(*this) + adaptation(summary) + timing(seconds);
  return page +
         section("The problem as understood",
                 "<pre class=\"columns\">" + escaped(parameters) + "</pre>", "wide") +
         "</main></body></html>\n";
}

} // namespace saltus
