#include "report_parts.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/output/encoding.h>

#include <algorithm>
#include <cmath>

namespace saltus::report {
namespace {

/// Keys and their labels, in the order of the page. One that ends in a dot stands for all that
/// begin so, and the rest of the key follows the label.
using Labels = std::vector<std::pair<std::string, std::string>>;

const Labels result_labels{{"stopped", "Stopped"},
                           {"time", "Time"},
                           {"solution.max", "Greatest value"},
                           {"solution.min", "Least value"},
                           {"solution.integral", "Integral of the solution"},
                           {"solution.probes.", "Value at "},
                           {"boundary_flux.", "Inflow through "},
                           {"integrals.", "Integral "},
                           {"postprocess.", ""},
                           {"errors.L2", "Error in L2"},
                           {"errors.H1", "Error of the gradient"},
                           {"errors.energy", "Error in energy"},
                           {"errors.max", "Largest error"},
                           {"errors.", "Error, "},
                           {"estimate.", "Estimated error, "},
                           {"obstacle.", "Obstacle, "},
                           {"analysis.", ""},
                           {"convergence.rates.", "Rate in "},
                           {"measure", "Size of the domain"},
                           {"balance.stored", "Balance: stored"},
                           {"balance.inflow", "Balance: through the boundary"},
                           {"balance.source", "Balance: from sources"},
                           {"balance.defect", "Balance: share that is missing"}};

const Labels method_labels{{"cells", "Cells"},
                           {"unknowns", "Unknowns"},
                           {"steps", "Time steps"},
                           {"rejected_steps", "Rejected steps"},
                           {"switches", "Switches and table rows met"},
                           {"stabilization.cells_max", "Most cells stabilized in a step"},
                           {"stabilization.", "Stabilization, "},
                           {"adaptivity.", "Adaptivity, "},
                           {"differences.", "Difference from the level before, "},
                           {"conservation_defect", "Largest imbalance of a cell"},
                           {"solver.linear_iterations_max", "Most linear iterations in a solve"},
                           {"solver.newton_iterations_max", "Most Newton iterations in a solve"},
                           {"solver.", "Solver, "},
                           {"ranks", "Ranks"},
                           {"peak_memory_bytes", "Most bytes of memory on a rank"}};

Labels::const_iterator find_label(const Labels &labels, const std::string &key) {
  return std::ranges::find_if(labels, [&](const auto &label) {
    return label.first.ends_with('.') ? key.starts_with(label.first) : key == label.first;
  });
}

/// A section with the entries of the summary that have one of these labels, field by field.
std::string labelled_table(const std::string &title, const Labels &labels, const Report &report) {
  std::vector<std::vector<std::string>> rows;
  const auto entries = report.summary.entries(true);
  std::vector<std::string> prefixes{""};
  for (const Report::Field &field : report.fields)
    if (!field.name.empty())
      prefixes.push_back(field.key_prefix());
  for (const std::string &prefix : prefixes)
    for (auto label = labels.begin(); label != labels.end(); ++label)
      for (const auto &[key, value] : entries)
        if (key.starts_with(prefix) && find_label(labels, key.substr(prefix.size())) == label)
          rows.push_back({label_of(key, report), value});
  return rows.empty() ? "" : section(title, table(rows, false));
}

} // namespace

std::string without_field(const std::string &key) {
  const std::string group = "fields.";
  return key.starts_with(group) ? key.substr(key.find('.', group.size()) + 1) : key;
}

std::string label_of(const std::string &key, const Report &report) {
  for (const Report::Field &field : report.fields)
    if (!field.name.empty() && key.starts_with(field.key_prefix()))
      return field.titled(label_of(without_field(key), report));
  for (const Labels *labels : {&result_labels, &method_labels}) {
    const auto label = find_label(*labels, key);
    if (label == labels->end())
      continue;
    const std::string &group = label->first;
    std::string rest = key.substr(group.size());
    if (group == "solution.probes." && std::stoul(rest) < report.probe_names.size())
      rest = report.probe_names[std::stoul(rest)];
    else if (group != "boundary_flux." && group != "integrals." && group != "postprocess.")
      std::ranges::replace(rest, '_', ' ');
    return label->second + rest;
  }
  return key;
}

std::string results(const Report &report) {
  return labelled_table("Results", result_labels, report);
}

std::string method(const Report &report) {
  return labelled_table("Mesh and solver", method_labels, report);
}

std::string timing(const Report &report) {
  std::vector<std::pair<double, std::string>> parts;
  for (const auto &[name, time] : report.seconds)
    parts.emplace_back(time, name);
  std::sort(parts.rbegin(), parts.rend());
  std::string html = "<table>";
  for (const auto &[time, name] : parts)
    html += concat("<tr><td>", xml_escaped(name), "</td><td>", format_duration(time),
                   R"(</td><td style="width:45%"><div class="bar" style="width:)",
                   std::round(100 * time / parts[0].first), "%\"></div></td></tr>");
  return parts.empty() ? "" : section("Where the time went", html + "</table>");
}

} // namespace saltus::report
