#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/output/convergence_table.h>

#include <boost/algorithm/string/replace.hpp>

#include <cmath>
#include <iomanip>

namespace saltus {
namespace {

/// For a file that a program reads.
constexpr int csv_digits = 10;

} // namespace

std::optional<double> ConvergenceTable::rate(std::size_t level, std::size_t norm) const {
  if (level == 0 || levels[level - 1].errors.empty())
    return {};
  const double value = std::log2(levels[level - 1].errors[norm] / levels[level].errors[norm]);
  return std::isfinite(value) ? std::optional(value) : std::nullopt;
}

std::vector<std::vector<std::string>> ConvergenceTable::cells(int digits) const {
  std::vector<std::vector<std::string>> rows{{"level", "cells", "unknowns", size_name}};
  for (const std::string &norm : norms)
    rows[0].insert(rows[0].end(), {norm + " " + error_name, norm + " rate"});
  for (std::size_t l = 0; l < levels.size(); ++l) {
    const Row &level = levels[l];
    std::vector row{concat(l), concat(std::llround(level.cells)),
                    concat(std::llround(level.unknowns)),
                    concat(std::setprecision(digits), level.size)};
    for (std::size_t n = 0; n < norms.size(); ++n) {
      const std::optional<double> order = rate(l, n);
      row.push_back(level.errors.empty()
                        ? ""
                        : concat(std::scientific, std::setprecision(digits - 1), level.errors[n]));
      row.push_back(order ? concat(std::fixed, std::setprecision(digits - 2), *order) : "");
    }
    rows.push_back(std::move(row));
  }
  return rows;
}

std::string ConvergenceTable::text() const {
  const auto rows = cells(printed_digits);
  std::vector<std::string> lines(rows.size());
  for (std::size_t column = 0; column < rows[0].size(); ++column) {
    std::size_t width = 0;
    for (const auto &row : rows)
      width = std::max(width, row[column].size());
    for (std::size_t r = 0; r < rows.size(); ++r)
      lines[r] += std::string(width + 2 - rows[r][column].size(), ' ') + rows[r][column];
  }
  return join(lines, "\n");
}

std::string ConvergenceTable::csv() const {
  std::string result;
  for (const auto &row : cells(csv_digits))
    result += join(row, ",") + "\n";
  return result;
}

std::string ConvergenceTable::latex() const {
  auto rows = cells(printed_digits);
  std::string result = "\\begin{tabular}{" + std::string(rows[0].size(), 'r') + "}\n\\hline\n";
  for (std::size_t r = 0; r < rows.size(); ++r) {
    for (std::string &cell : rows[r])
      if (const std::size_t e = cell.find('e'); r > 0 && e != std::string::npos)
        cell = concat("$", cell.substr(0, e), " \\cdot 10^{", std::stoi(cell.substr(e + 1)), "}$");
      else
        boost::replace_all(cell, "_", "\\_");
    result += join(rows[r], " & ") + (r == 0 ? " \\\\\n\\hline\n" : " \\\\\n");
  }
  return result + "\\hline\n\\end{tabular}\n";
}

} // namespace saltus
