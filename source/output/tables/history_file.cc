#include <saltus/output/history_file.h>

#include <saltus/base/parallel.h>
#include <saltus/base/text.h>
#include <saltus/output/csv_table.h>
#include <saltus/output/files.h>

#include "../io/posix_files.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <fstream>
#include <utility>

namespace saltus {

using namespace posix;

HistoryFile::HistoryFile(std::filesystem::path file, std::optional<double> resumed_at)
    : file_(std::move(file)) {
  if (resumed_at && parallel::rank() == 0)
    keep_earlier_rows(*resumed_at);
}

HistoryFile::~HistoryFile() {
  if (descriptor_ >= 0)
    close(descriptor_);
}

void HistoryFile::keep_earlier_rows(double resumed_at) {
  std::ifstream stream(file_);
  std::string line;
  if (!std::getline(stream, line) || !line.starts_with("time,"))
    return;
  headings_ = csv::written_cells(line);
  // A kill may have cut the last line short.
  while (std::getline(stream, line) && !stream.eof()) {
    double time = 0;
    if (std::from_chars(line.data(), line.data() + line.size(), time).ec != std::errc() ||
        time > resumed_at)
      break;
    earlier_rows_.push_back(line);
  }
}

void HistoryFile::open(const Quantities &row) {
  const std::size_t earlier_width = headings_.size();
  for (const auto &[key, value] : row) {
    columns_.push_back(std::ranges::find(headings_, csv::cell(key)) - headings_.begin());
    if (columns_.back() == headings_.size())
      headings_.push_back(csv::cell(key));
  }
  std::string text = join(headings_, ",") + "\n";
  for (const std::string &line : std::exchange(earlier_rows_, {}))
    text.append(line).append(headings_.size() - earlier_width, ',').append("\n");
  write_file(file_, text);
  size_ = text.size();
  descriptor_ = ::open(file_.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor_ < 0)
    throw RunError(failure_text(file_, std::strerror(errno)));
}

void HistoryFile::add(const Quantities &row) {
  on_first_rank([&] {
    if (descriptor_ < 0)
      open(row);
    std::vector<double> values(headings_.size(), std::nan(""));
    for (std::size_t i = 0; i < row.size(); ++i)
      values[columns_[i]] = row[i].second;
    const std::string line = csv::row(values);
    if (const int error = write_at(descriptor_, size_, line); error != 0)
      throw RunError(failure_text(file_, std::strerror(error)));
    size_ += line.size();
  });
}

void HistoryFile::sync() const {
  if (descriptor_ >= 0)
    fsync(descriptor_);
}

} // namespace saltus
