#pragma once

#include <saltus/output/history.h>

#include <filesystem>
#include <optional>

namespace saltus {

/// history.csv, which gets each row at once. Rank 0 writes it.
class HistoryFile {
public:
  /// With `resumed_at`, the rows of an earlier file up to that time stay.
  HistoryFile(std::filesystem::path file, std::optional<double> resumed_at);
  HistoryFile(const HistoryFile &) = delete;
  HistoryFile &operator=(const HistoryFile &) = delete;
  ~HistoryFile();

  /// The first key is the time, and all rows have the same keys. Throws RunError on all ranks.
  /// Collective.
  void add(const Quantities &row);
  /// Puts the rows on the disk, so that no checkpoint is ahead of them after a crash.
  void sync() const;

private:
  void keep_earlier_rows(double resumed_at);
  /// Writes the headings, which are the earlier file's and then the row's new keys, and the earlier
  /// rows.
  void open(const Quantities &row);

  std::filesystem::path file_;
  // Only rank 0 has these.
  std::vector<std::string> headings_;
  /// The rows that stay, until the file is opened.
  std::vector<std::string> earlier_rows_;
  /// For each key, its index among the headings.
  std::vector<std::size_t> columns_;
  int descriptor_ = -1;
  /// The bytes written so far.
  std::uint64_t size_ = 0;
};

} // namespace saltus
