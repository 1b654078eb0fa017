#pragma once

#include <string>
#include <utility>
#include <vector>

namespace saltus {

/// Numbers with their keys in summary.json, such as "solution.max".
using Quantities = std::vector<std::pair<std::string, double>>;

/// The quantities of each time step, thinned so that the memory stays bounded. The last row is
/// always kept.
class History {
public:
  using Row = std::vector<double>;

  /// Appends a row. A key that is new gets a column. A row has NaN for the keys that it lacks.
  void add(const Quantities &quantities);

  const std::vector<std::string> &keys() const { return keys_; }
  /// The values of one key, in the order of the steps; empty if there is no such key.
  std::vector<double> column(const std::string &key) const;

  /// The state for a checkpoint, which also needs keys(): the stride, the pending count, the width
  /// of a row, and then the rows.
  std::vector<double> numbers() const;
  /// Takes what numbers() and keys() gave. Without keys, the columns are time, step_size, unknowns
  /// and the probes.
  void restore(const std::vector<double> &numbers, std::vector<std::string> keys);

private:
  std::vector<std::string> keys_;
  std::vector<Row> rows_;
  /// One row in so many is kept.
  double stride_ = 1;
  /// The rows added since the last one that is kept. If any, the last of `rows_` is provisional.
  double pending_ = 0;
};

} // namespace saltus
