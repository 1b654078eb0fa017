#pragma once

#include <string>
#include <vector>

namespace saltus {

/// Numbers with their keys in summary.json, such as "solution.max".
using Quantities = std::vector<std::pair<std::string, double>>;

/// The quantities of each time step, thinned so that the memory stays bounded. The last row is
/// always kept.
class History {
public:
  using Row = std::vector<double>;

  /// A key that is new gets a column. A row has NaN for the keys that it lacks.
  void add(const Quantities &quantities);

  const std::vector<std::string> &keys() const { return keys_; }
  /// In the order of the steps; empty if there is no such key.
  std::vector<double> column(const std::string &key) const;

  /// For a checkpoint, with the keys.
  std::vector<double> numbers() const;
  /// Without keys, the columns are time, step_size, unknowns and the probes.
  void restore(const std::vector<double> &numbers, std::vector<std::string> keys);

private:
  std::vector<std::string> keys_;
  std::vector<Row> rows_;
  /// The last row is provisional until `stride_` rows have come since the one before.
  double stride_ = 1;
  double pending_ = 0;
};

} // namespace saltus
