#include "report_parts.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/config.h>
#include <saltus/output/encoding.h>
#include <saltus/output/report.h>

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
img{display:block;margin:auto;max-width:100%;max-height:480px}
.figures{display:flex;flex-wrap:wrap;gap:16px;align-items:end}figure{flex:1 1 280px;margin:0}figcaption{color:var(--soft);font-size:13px;margin-top:6px;text-align:center}
.slider{display:flex;flex-wrap:wrap}.slider input{appearance:none;flex:1 1 8px;height:22px;margin:0;cursor:pointer;background:linear-gradient(var(--rule),var(--rule)) center/100% 5px no-repeat}
.slider input:checked{background:radial-gradient(circle,#3b7dd8 8px,transparent 9px),linear-gradient(var(--rule),var(--rule)) center/100% 5px no-repeat}
.frame{display:none;order:1;width:100%}.frame p{margin:4px 0;text-align:center}input:checked+.frame{display:block}
.legend{display:flex;flex-wrap:wrap;gap:2px 16px;justify-content:center;font-size:13px}
.scale{height:12px;margin-top:12px;border-radius:3px}.ends{display:flex;justify-content:space-between}
.bar{height:10px;background:#3b7dd8;border-radius:2px}.out{background:#e07b28}
svg{width:100%;max-height:420px;font-size:12px;fill:var(--soft)}.middle{text-anchor:middle}.end{text-anchor:end}.label{fill:var(--ink)}
.grid{stroke:var(--rule)}.rug{stroke:var(--soft)}.curve{fill:none;stroke:currentColor;stroke-width:1.8}circle{fill:currentColor}.dashed{stroke-dasharray:7 3}
.reference{color:var(--soft);stroke-dasharray:5 4;stroke-width:1.2}
.c0{color:#3b7dd8}.c1{color:#e07b28}.c2{color:#2a9d6b}.c3{color:#c6477f}.c4{color:#8a6ad0}.c5{color:#9a8420}
)";

} // namespace

std::string report::section(const std::string &title, const std::string &body,
                            const std::string &classes) {
  return "<section class=\"" + classes + "\"><h2>" + xml_escaped(title) + "</h2>" + body +
         "</section>\n";
}

std::string report::table(const std::vector<std::vector<std::string>> &rows, bool has_heading) {
  std::string html = "<table>";
  for (const auto &row : rows) {
    const std::string tag = has_heading && &row == rows.data() ? "th>" : "td>";
    html += "<tr>";
    for (const std::string &cell : row)
      html += concat("<", tag, xml_escaped(cell), "</", tag);
    html += "</tr>";
  }
  return html + "</table>";
}

std::string Report::html() const {
  using report::section;
  std::string page =
      concat("<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
             R"(<meta name="viewport" content="width=device-width,initial-scale=1"><title>)",
             xml_escaped(title), "</title><style>", style, "</style></head><body><header><h1>",
             xml_escaped(title), "</h1><p>saltus ", xml_escaped(command),
             ", version " SALTUS_VERSION "</p></header><main>\n");
  if (!failure.empty())
    page += section("The run failed", "<pre>" + xml_escaped(failure) + "</pre>", "wide failure");
  if (!warnings.empty())
    page += section("Warnings", "<pre>" + xml_escaped(join(warnings, "\n\n")) + "</pre>",
                    "wide warning");
  for (const auto part :
       {report::convergence, report::sweep, report::solution, report::results, report::frames,
        report::curves, report::solver_curves, report::method, report::timing})
    page += part(*this);
  return page +
         section("The problem as understood",
                 "<pre class=\"columns\">" + xml_escaped(parameters) + "</pre>", "wide") +
         "</main></body></html>\n";
}

} // namespace saltus
