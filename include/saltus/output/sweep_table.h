#pragma once

#include <saltus/output/history.h>

#include <string>
#include <vector>

namespace saltus {

/// The runs of `saltus sweep`.
struct SweepTable {
  struct Run {
    /// The value of each varied name, as the user wrote it.
    std::vector<std::string> values;
    std::string folder;
    /// Empty if the run has failed.
    Quantities results{};
    /// Why it failed, or its warnings.
    std::string message{};
  };

  /// The names of what the sweep varies.
  std::vector<std::string> varied;
  std::vector<Run> runs{};

  /// The keys that occur in the results of any run, in the order of their first occurrence.
  std::vector<std::string> keys() const;
  /// The run's result for a key, or NaN if it has none.
  static double result(const Run &run, const std::string &key);
  std::string csv() const;
};

} // namespace saltus
