#pragma once

#include <saltus/output/report.h>

#include <string>
#include <vector>

/// The sections of report.html. Each is empty if the report has nothing for it.
namespace saltus::report {

/// A card of the page. `body` is HTML already, and `classes` are those of the style sheet.
std::string section(const std::string &title, const std::string &body,
                    const std::string &classes = "");
/// An HTML table of plain texts.
std::string table(const std::vector<std::vector<std::string>> &rows, bool has_heading);

// In report_results.cc.
/// A key of the summary, less the `fields.NAME.` that it may begin with.
std::string without_field(const std::string &key);
/// What a key of the summary is called in plain words.
std::string label_of(const std::string &key, const Report &report);
std::string results(const Report &report);
std::string method(const Report &report);
std::string timing(const Report &report);

// In report_pictures.cc.
std::string solution(const Report &report);
std::string frames(const Report &report);

// In report_plots.cc.
/// Probes, fluxes, integrals, the balance and lines.
std::string curves(const Report &report);
/// Steps, unknowns and adaptation.
std::string solver_curves(const Report &report);
std::string convergence(const Report &report);
std::string sweep(const Report &report);

} // namespace saltus::report
