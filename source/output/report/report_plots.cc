#include "report_parts.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/output/encoding.h>

#include "plot.h"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace saltus::report {
namespace {

/// More in one plot cannot be told apart.
constexpr std::size_t most_curves = 12;

/// A section with columns of the history against time, from `first_row` on. A prefix that ends in a
/// dot selects all keys that begin with it, and any other the one key.
std::string history_plot(const Report &report, const std::string &title, Plot::Axis axis,
                         const std::vector<std::string> &prefixes, std::size_t first_row = 0) {
  const std::vector<double> times = report.history.column("time");
  Plot plot{{"t"}, std::move(axis)};
  for (const std::string &key : report.history.keys()) {
    const auto matches = [&](const std::string &prefix) {
      return prefix.ends_with('.') ? key.starts_with(prefix) : key == prefix;
    };
    const std::vector<double> values = report.history.column(key);
    const bool is_insulated = without_field(key).starts_with("boundary_flux.") &&
                              std::ranges::count(values, 0.0) == std::ssize(values);
    if (std::ranges::none_of(prefixes, matches) || is_insulated ||
        plot.curves.size() == most_curves)
      continue;
    Plot::Curve &curve = plot.curves.emplace_back(
        Plot::Curve{key == "step_size" ? "" : label_of(without_field(key), report), {}});
    for (std::size_t row = first_row; row < times.size(); ++row)
      curve.points.emplace_back(times[row], values[row]);
  }
  return plot.curves.empty() || times.size() < 2 ? "" : section(title, plot.html());
}

/// The flows of a steady run, as bars to both sides.
std::string steady_balance(const Report &report, const Report::Field &field) {
  Quantities flows;
  double largest = 0;
  for (const auto &[key, value] : report.summary.numbers())
    if ((key.starts_with(field.key_prefix() + "boundary_flux.") ||
         key == field.key_prefix() + "balance.source") &&
        value != 0) {
      flows.emplace_back(without_field(key), value);
      largest = std::max(largest, std::abs(value));
    }
  if (flows.size() < 2 || report.summary.number("time"))
    return {};
  std::string html = "<table>";
  for (const auto &[key, value] : flows)
    html += concat("<tr><td>", xml_escaped(label_of(key, report)), "</td><td>", value,
                   R"(</td><td style="width:45%"><div class="bar)", value < 0 ? " out" : "",
                   R"(" style="margin-left:)", 50 + 50 * std::min(value / largest, 0.0),
                   "%;width:", 50 * std::abs(value) / largest, "%\"></div></td></tr>");
  return section(field.titled("Flows: out to the left, and in to the right"), html + "</table>");
}

/// The estimate and the error against the unknowns, over the cycles of a steady run.
std::string adaptation(const Summary &summary) {
  Plot plot{{"unknowns", true}, {"error", true}, {{"estimate", {}, true}, {"error", {}, true}}};
  for (const Summary &cycle : summary.items("adaptivity.cycles"))
    for (Plot::Curve &curve : plot.curves)
      curve.points.emplace_back(cycle.number("unknowns").value_or(0),
                                cycle.number(curve.name).value_or(0));
  return plot.curves[0].points.empty() ? "" : section("Adaptation", plot.html());
}

std::optional<double> number_in(const std::string &text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value)
                                                                  : std::nullopt;
}

/// One result against the first name that is varied in numbers, with a curve for each combination
/// of the others. If there is no such name, it is against the number of the run.
Plot sweep_plot(const SweepTable &table, const std::string &key) {
  std::size_t along = 0;
  while (along < table.varied.size() && !std::ranges::all_of(table.runs, [&](const auto &run) {
           return number_in(run.values[along]).has_value();
         }))
    ++along;
  const bool by_value = along < table.varied.size();
  Plot plot{{by_value ? table.varied[along] : "run"}, {""}};
  Interval xs, ys;
  for (std::size_t r = 0; r < table.runs.size(); ++r) {
    const SweepTable::Run &run = table.runs[r];
    std::vector<std::string> others;
    for (std::size_t v = 0; by_value && v < table.varied.size(); ++v)
      if (v != along)
        others.push_back(table.varied[v] + " = " + run.values[v]);
    auto curve = std::ranges::find(plot.curves, join(others), &Plot::Curve::name);
    if (curve == plot.curves.end())
      curve = plot.curves.insert(curve, {join(others), {}, true});
    const auto &[x, y] = curve->points.emplace_back(by_value ? *number_in(run.values[along])
                                                             : static_cast<double>(r + 1),
                                                    SweepTable::result(run, key));
    xs.include(x);
    ys.include(y);
  }
  for (Plot::Curve &curve : plot.curves)
    std::ranges::sort(curve.points, {}, &std::pair<double, double>::first);
  // An axis whose ends differ by more than this factor is logarithmic.
  constexpr double wide_ratio = 50;
  plot.x.logarithmic = xs.low > 0 && xs.high > wide_ratio * xs.low;
  plot.y.logarithmic = ys.low > 0 && ys.high > wide_ratio * ys.low;
  // A result that varies by a smaller share is constant, and gets no plot.
  constexpr double least_variation = 1e-9;
  if (!(ys.width() > least_variation * ys.magnitude()))
    plot.curves.clear();
  return plot;
}

} // namespace

std::string curves(const Report &report) {
  std::string html;
  for (const Report::Field &field : report.fields) {
    const std::string prefix = field.key_prefix();
    html += history_plot(report, field.titled("Probes"), {field.symbol()},
                         {prefix + "solution.probes."});
    html += history_plot(report, field.titled("Least and greatest value"), {field.symbol()},
                         {prefix + "solution.min", prefix + "solution.max"});
    // At the start, the flux through a boundary whose value differs from the initial one is
    // unbounded.
    html += history_plot(report, field.titled("Flux through the boundaries"), {"inflow"},
                         {prefix + "boundary_flux."}, 1);
    html += history_plot(
        report, field.titled("Balance"), {"since the start"},
        {prefix + "balance.stored", prefix + "balance.inflow", prefix + "balance.source"});
    html += steady_balance(report, field);
  }
  for (const std::string &key : report.history.keys())
    if (key.starts_with("integrals."))
      html += history_plot(report, label_of(key, report), {""}, {key});
  for (const LineSamples &line : report.lines)
    for (const auto &[name, values] : line.fields) {
      Plot plot{{concat("distance from ", format_point(line.positions.front(), report.dimension),
                        " towards ", format_point(line.positions.back(), report.dimension))},
                {name},
                {{}}};
      constexpr std::size_t most_points = 2000;
      for (std::size_t i = 0; i < values.size(); i += values.size() / most_points + 1)
        plot.curves[0].points.emplace_back(line.distances[i], values[i]);
      html += section("Line " + line.name, plot.html());
    }
  return html;
}

std::string solver_curves(const Report &report) {
  // A quantity that varies by a smaller share is constant, and gets no plot.
  constexpr double least_variation = 1e-6;
  const auto varies = [&](const std::string &key) {
    Interval values;
    for (const double value : report.history.column(key))
      values.include(value > 0 ? value : std::nan(""));
    return values.width() > least_variation * values.magnitude();
  };
  return (varies("step_size") ? history_plot(report, "Step size", {"step", true}, {"step_size"})
                              : "") +
         (varies("unknowns") ? history_plot(report, "Unknowns", {"unknowns"}, {"unknowns"}) : "") +
         adaptation(report.summary);
}

std::string convergence(const Report &report) {
  if (!report.convergence)
    return {};
  const ConvergenceTable &study = *report.convergence;
  Plot plot{{study.size_name, study.size_name != "degree"}, {study.error_name, true}};
  // The first norms get a line of the nearest whole order, drawn this factor below their curves.
  constexpr std::size_t norms_with_slopes = 2;
  constexpr double offset = 0.4;
  std::vector<Plot::Curve> slopes;
  for (std::size_t n = 0; n < study.norms.size(); ++n) {
    Plot::Curve &curve = plot.curves.emplace_back(Plot::Curve{study.norms[n], {}, true});
    for (const ConvergenceTable::Row &level : study.levels)
      if (!level.errors.empty())
        curve.points.emplace_back(level.size, level.errors[n]);
    const double slope = std::round(study.rate(study.levels.size() - 1, n).value_or(0));
    if (n >= norms_with_slopes || slope <= 0 || !plot.x.logarithmic)
      continue;
    const auto [size, error] = curve.points.back();
    const double first = curve.points.front().first;
    slopes.push_back(
        {concat("slope ", slope),
         {{first, offset * error * std::pow(first / size, slope)}, {size, offset * error}},
         false,
         true});
  }
  plot.curves.insert(plot.curves.end(), slopes.begin(), slopes.end());
  return section("Convergence",
                 plot.html() + table(study.cells(ConvergenceTable::printed_digits), true), "wide");
}

std::string sweep(const Report &report) {
  if (!report.sweep)
    return {};
  const SweepTable &runs = *report.sweep;
  std::string plots;
  std::vector<std::string> shown;
  for (const std::string &key : runs.keys()) {
    const Plot plot = sweep_plot(runs, key);
    if (plot.curves.empty() || key.find('.') == std::string::npos ||
        without_field(key).starts_with("balance."))
      continue;
    shown.push_back(key);
    plots += section(label_of(key, report), plot.html());
  }
  std::vector<std::vector<std::string>> rows{{"Folder"}};
  rows[0].insert(rows[0].end(), runs.varied.begin(), runs.varied.end());
  for (const std::string &key : shown)
    rows[0].push_back(label_of(key, report));
  for (const SweepTable::Run &run : runs.runs) {
    std::vector<std::string> &row = rows.emplace_back(1, run.folder);
    row.insert(row.end(), run.values.begin(), run.values.end());
    for (const std::string &key : shown)
      row.push_back(run.results.empty() ? "failed" : concat(SweepTable::result(run, key)));
  }
  return plots + section("Runs", table(rows, true), "wide");
}

} // namespace saltus::report
