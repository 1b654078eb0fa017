#pragma once

#include <optional>
#include <string>
#include <vector>

namespace saltus {

/// The errors of a convergence study, level by level.
struct ConvergenceTable {
  struct Level {
    double cells;
    double unknowns;
    /// What is refined: the mesh size, the time step or the degree.
    double size;
    /// One for each norm, or none.
    std::vector<double> errors;
  };

  std::string size_name;
  /// "error", or "difference" between successive levels.
  std::string error_name;
  std::vector<std::string> norms;
  std::vector<Level> levels;

  /// The base-2 logarithm of the ratio of the error on the level before to that on this one.
  std::optional<double> rate(std::size_t level, std::size_t norm) const;

  /// The heading, then a row for each level.
  std::vector<std::vector<std::string>> cells(int digits) const;
  std::string text() const;
  std::string csv() const;
  std::string latex() const;
};

} // namespace saltus
