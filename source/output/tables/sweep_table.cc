#include <saltus/output/sweep_table.h>

#include <saltus/output/csv_table.h>

#include <algorithm>
#include <cmath>

namespace saltus {

std::vector<std::string> SweepTable::keys() const {
  std::vector<std::string> all;
  for (const Run &run : runs)
    for (const auto &[key, value] : run.results)
      if (std::ranges::count(all, key) == 0)
        all.push_back(key);
  return all;
}

double SweepTable::result(const Run &run, const std::string &key) {
  const auto found = std::ranges::find(run.results, key, &Quantities::value_type::first);
  return found != run.results.end() ? found->second : std::nan("");
}

std::string SweepTable::csv() const {
  const std::vector<std::string> results = keys();
  std::vector<std::string> cells = varied;
  for (const std::string &key : results)
    cells.push_back(std::ranges::count(varied, key) > 0 ? key + " (result)" : key);
  cells.insert(cells.end(), {"status", "folder", "message"});
  std::string text = csv::row(cells);
  for (const Run &run : runs) {
    cells = run.values;
    for (const std::string &key : results)
      cells.push_back(csv::cell(result(run, key)));
    cells.insert(cells.end(), {run.results.empty() ? "failed" : "ok", run.folder, run.message});
    text += csv::row(cells);
  }
  return text;
}

} // namespace saltus
