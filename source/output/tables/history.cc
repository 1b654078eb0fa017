#include <saltus/output/history.h>

#include <algorithm>
#include <cmath>

namespace saltus {

void History::add(const Quantities &quantities) {
  // At this count every other row is dropped. It is odd, so that the first and the last stay.
  constexpr std::size_t most_rows = 601;
  Row row(keys_.size(), std::nan(""));
  for (const auto &[key, value] : quantities) {
    const std::size_t column = std::ranges::find(keys_, key) - keys_.begin();
    if (column == keys_.size()) {
      keys_.push_back(key);
      row.emplace_back();
      for (Row &earlier : rows_)
        earlier.push_back(std::nan(""));
    }
    row[column] = value;
  }
  if (pending_ > 0)
    rows_.pop_back();
  rows_.push_back(std::move(row));
  if (++pending_ < stride_)
    return;
  pending_ = 0;
  if (rows_.size() < most_rows)
    return;
  for (std::size_t i = 1; 2 * i < most_rows; ++i)
    rows_[i] = rows_[2 * i];
  rows_.resize(most_rows / 2 + 1);
  stride_ *= 2;
}

std::vector<double> History::column(const std::string &key) const {
  const std::size_t index = std::ranges::find(keys_, key) - keys_.begin();
  std::vector<double> values;
  for (std::size_t row = 0; index < keys_.size() && row < rows_.size(); ++row)
    values.push_back(rows_[row][index]);
  return values;
}

std::vector<double> History::numbers() const {
  std::vector all{stride_, pending_, static_cast<double>(rows_.empty() ? 1 : rows_[0].size())};
  for (const Row &row : rows_)
    all.insert(all.end(), row.begin(), row.end());
  return all;
}

void History::restore(const std::vector<double> &numbers, std::vector<std::string> keys) {
  stride_ = numbers.at(0);
  pending_ = numbers.at(1);
  const auto width = static_cast<std::size_t>(numbers.at(2));
  keys_ =
      keys.empty() ? std::vector<std::string>{"time", "step_size", "unknowns"} : std::move(keys);
  for (std::size_t probe = 0; keys_.size() < width; ++probe)
    keys_.push_back("solution.probes." + std::to_string(probe));
  rows_.clear();
  for (std::size_t i = 3; i + width <= numbers.size(); i += width)
    rows_.emplace_back(&numbers[i], &numbers[i] + width);
}

} // namespace saltus
