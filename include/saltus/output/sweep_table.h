#pragma once

#include <saltus/output/history.h>

#include <string>
#include <vector>

namespace saltus {

/// The runs of `saltus sweep`.
struct SweepTable {
  struct Run {
    /// Of the varied names, as the user wrote them.
    std::vector<std::string> values;
    std::string folder;
    /// Empty if the run has failed.
    Quantities results{};
    /// Why it failed, or its warnings.
    std::string message{};
  };

  std::vector<std::string> varied;
  std::vector<Run> runs{};

  /// Of the results of all runs.
  std::vector<std::string> keys() const;
  /// Not a number if the run has none.
  static double result(const Run &run, const std::string &key);
  std::string csv() const;
};

} // namespace saltus
