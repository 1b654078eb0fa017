#pragma once

#include <vector>

namespace saltus {

/// Rows of numbers, one for each time step, thinned so that the memory stays bounded. The last row
/// is always kept.
class History {
public:
  using Row = std::vector<double>;
  /// What a row begins with. The probes follow.
  enum Column { time, step, unknowns, first_probe };

  void add(Row row);
  const std::vector<Row> &rows() const { return rows_; }

  /// For a checkpoint.
  std::vector<double> numbers() const;
  void restore(const std::vector<double> &numbers);

private:
  std::vector<Row> rows_;
  /// The last row is provisional until `stride_` rows have come since the one before.
  double stride_ = 1;
  double pending_ = 0;
};

} // namespace saltus
