#include <saltus/output/history.h>

namespace saltus {

void History::add(Row row) {
  constexpr std::size_t most_rows = 601;
  if (!rows_.empty() && rows_.back().size() != row.size())
    *this = {};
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

std::vector<double> History::numbers() const {
  std::vector all{stride_, pending_, static_cast<double>(rows_.empty() ? 1 : rows_[0].size())};
  for (const Row &row : rows_)
    all.insert(all.end(), row.begin(), row.end());
  return all;
}

void History::restore(const std::vector<double> &numbers) {
  stride_ = numbers.at(0);
  pending_ = numbers.at(1);
  const auto width = static_cast<std::size_t>(numbers.at(2));
  rows_.clear();
  for (std::size_t i = 3; i + width <= numbers.size(); i += width)
    rows_.emplace_back(&numbers[i], &numbers[i] + width);
}

} // namespace saltus
