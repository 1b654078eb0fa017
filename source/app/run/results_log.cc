#include "results_log.h"

#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/base/text.h>

#include <string>
#include <utility>
#include <vector>

namespace saltus {
namespace {

/// Logs the summary's entries `group.*`, in wrapped lines.
void log_group(const Summary &summary, const std::string &title, const std::string &group) {
  // The characters of a line beside the heading.
  constexpr std::size_t longest_text = 76;
  std::vector<std::string> entries;
  for (const auto &[key, value] : summary.entries())
    if (key.starts_with(group + "."))
      entries.push_back(key.substr(group.size() + 1) + " " + value);
  // Nothing was stabilized.
  if (group.ends_with("stabilization") && entries.size() == 1 &&
      summary.number(group + ".cells_max") == 0)
    return;
  std::string heading = title;
  std::string text;
  for (const std::string &entry : entries) {
    if (!text.empty() && text.size() + entry.size() > longest_text)
      log::item(std::exchange(heading, ""), std::exchange(text, ""));
    text += (text.empty() ? "" : "   ") + entry;
  }
  if (!text.empty())
    log::item(heading, text);
}

} // namespace

void log_results(const Report &report, const std::filesystem::path &directory) {
  const Summary &summary = report.summary;
  log::line("");
  for (const auto &[group, title] : {std::pair{"solution", "Solution"},
                                     {"errors", "Errors"},
                                     {"estimate", "Estimate"},
                                     {"obstacle", "Obstacle"},
                                     {"boundary_flux", "Inflow"},
                                     {"integrals", "Integrals"},
                                     {"balance", "Balance"},
                                     {"stabilization", "Stabilized"},
                                     {"postprocess", "Derived"}}) {
    log_group(summary, title, group);
    for (const Report::Field &field : report.fields)
      if (!field.name.empty())
        log_group(summary, concat(title, " ", field.name), field.key_prefix() + group);
  }
  if (const auto linear = summary.number("solver.linear_iterations_max"))
    log::item("Iterations", concat("at most ", *linear, " linear and ",
                                   *summary.number("solver.newton_iterations_max"), " of Newton"));
  log::item("Cost", format_duration(*summary.number("seconds.total")) + ", " +
                        format_bytes(*summary.number("peak_memory_bytes")) +
                        (parallel::size() > 1 ? " a rank" : ""));
  log::item("Output", directory.string());
}

} // namespace saltus
