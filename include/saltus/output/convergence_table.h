#pragma once

#include <optional>
#include <string>
#include <vector>

namespace saltus {

/// The errors of a convergence study, level by level.
struct ConvergenceTable {
  /// The results on one level of refinement.
  struct Row {
    double cells;
    double unknowns;
    /// What is refined: the mesh size, the time step or the degree.
    double size;
    /// One for each norm, or none.
    std::vector<double> errors;
  };

  /// The significant digits in a table that people read.
  static constexpr int printed_digits = 4;

  /// The heading of the column of Row::size.
  std::string size_name;
  /// "error", or "difference" between successive levels.
  std::string error_name;
  std::vector<std::string> norms;
  std::vector<Row> levels;

  /// The observed order, log2(error on the level before / error on this one), if both are known.
  std::optional<double> rate(std::size_t level, std::size_t norm) const;

  /// The table as text: the heading, then a row for each level, with `digits` significant digits.
  std::vector<std::vector<std::string>> cells(int digits) const;
  /// In aligned columns, for the log.
  std::string text() const;
  std::string csv() const;
  std::string latex() const;
};

} // namespace saltus
