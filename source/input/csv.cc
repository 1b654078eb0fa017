#include "csv.h"

#include "csv_number.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/input/characters.h>

#include <algorithm>
#include <array>
#include <map>

namespace saltus::input {
namespace {

using Cells = std::vector<std::string_view>;
constexpr std::size_t npos = std::string_view::npos;
constexpr const char *blanks = " \t";
constexpr const char *comment_signs = "#%!";
/// So many lines from each end of a file tell its separator.
constexpr std::size_t sampled_lines = 500;

std::string_view stripped(std::string_view text, const char *characters = blanks) {
  const std::size_t first = text.find_first_not_of(characters);
  return first == npos ? "" : text.substr(first, text.find_last_not_of(characters) - first + 1);
}

bool is_comment(std::string_view line) {
  line = stripped(line, " \t\"");
  // A spreadsheet's errors begin like comments.
  for (const char *error : {"#N/A", "#DIV", "#VALUE", "#REF", "#NUM", "#NAME", "#NV"})
    if (line.starts_with(error))
      return false;
  return line.starts_with("//") || (!line.empty() && line.find_first_of(comment_signs) == 0);
}

std::size_t count_numbers(const Cells &cells) {
  return std::ranges::count_if(cells, [](auto cell) { return read_csv_number(cell).has_value(); });
}

/// "T" of "T [K]", "T (K)" and "T / K".
std::string without_unit(const std::string &heading) {
  return trimmed(heading.substr(0, heading.find_first_of("[(/", 1)));
}

/// Tells decimal marks from those of thousands, by all the numbers of a file.
class Marks {
public:
  struct Seen {
    std::size_t line = 0;
    std::string_view cell;
  };

  void note(const CsvNumber &number, const Seen &seen) {
    Seen &first = (number.may_be_grouped ? doubtful_ : certain_)[number.mark == ',' ? 1 : 0];
    if (number.mark != 0 && first.line == 0)
      first = seen;
  }

  /// A number whose mark may set off thousands, if the other mark is in use too; or its line is 0.
  Seen ambiguous(bool commas_separate) const {
    const auto is_used = [&](int mark) { return certain_[mark].line + doubtful_[mark].line > 0; };
    if (doubtful_[1].line > 0 && (is_used(0) || (commas_separate && certain_[1].line == 0)))
      return doubtful_[1];
    return is_used(1) ? doubtful_[0] : Seen();
  }

private:
  /// The first with a point, and with a comma.
  std::array<Seen, 2> doubtful_, certain_;
};

} // namespace

Csv::Csv(const std::string &bytes, std::string name) : name_(std::move(name)) {
  try {
    text_ = decoded(bytes, Tabs::kept);
  } catch (const InputError &) {
    throw InputError(name_ + ": this is not plain text, or it is damaged. Save the table as CSV.");
  }
  std::vector<Line> lines;
  std::string_view rest = text_;
  for (std::size_t number = 1; !rest.empty(); ++number) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    if (line.find_first_not_of(" \t,;|\"") != npos)
      lines.push_back({line, number});
  }
  find_separator(lines);
  find_rows(lines);
}

void Csv::reject(std::size_t line, const std::string &problem) const {
  throw InputError(concat(name_, ":", line, ": ", problem));
}

void Csv::split(std::string_view line, Cells &cells) const {
  cells.clear();
  const bool by_blanks = separator_ == ' ';
  const auto is_separator = [&](char c) { return c == separator_ || (by_blanks && c == '\t'); };
  for (std::size_t next = 0; next < line.size();) {
    const std::size_t first = next;
    bool quoted = false;
    for (; next < line.size() && (quoted || !is_separator(line[next])); ++next)
      quoted = quoted != (line[next] == '"');
    const std::string_view cell = stripped(line.substr(first, next++ - first));
    if (cell.starts_with('#') && !cells.empty() && (by_blanks || cell.starts_with("# ")))
      break;
    if (by_blanks && !cells.empty() && (cell.starts_with('[') || cell.starts_with('(')))
      cells.back() = {cells.back().data(), cell.data() + cell.size()};
    else if (!by_blanks || !cell.empty())
      cells.push_back(cell);
  }
  for (std::string_view &cell : cells)
    cell = stripped(cell.substr(0, cell.starts_with('"') ? npos : cell.find(" # ")), " \t\"");
  while (!cells.empty() && cells.back().empty())
    cells.pop_back();
}

/// The one that makes the most lines rows of numbers alone; then the one that gives the most lines
/// two numbers, or one beside text.
void Csv::find_separator(const std::vector<Line> &lines) {
  std::array<std::size_t, 3> best{};
  char chosen = ',';
  Cells cells;
  for (const char candidate : {';', '\t', '|', ',', ' '}) {
    separator_ = candidate;
    std::array<std::size_t, 3> score{};
    for (std::size_t i = 0; i < lines.size(); ++i) {
      if ((i >= sampled_lines && i + sampled_lines < lines.size()) || is_comment(lines[i].text))
        continue;
      split(lines[i].text, cells);
      const std::size_t numbers = count_numbers(cells);
      const std::size_t empty = std::ranges::count(cells, "");
      score[0] += numbers >= 2 && numbers + empty == cells.size() ? 1 : 0;
      score[1] += numbers >= 2 ? 1 : 0;
      score[2] += numbers >= 1 && cells.size() >= 2 ? 1 : 0;
    }
    // Commas may be decimal ones, and spaces a part of a date: neither overrules a plain separator.
    const bool is_settled = (candidate == ',' || candidate == ' ') && best[2] >= score[2] &&
                            best[1] >= score[0] && best[2] > 0;
    if (score > best && !(is_settled && (candidate == ',' || best[0] >= score[0]))) {
      best = score;
      chosen = candidate;
    }
  }
  separator_ = chosen;
}

void Csv::find_rows(const std::vector<Line> &lines) {
  std::ranges::copy_if(lines, std::back_inserter(rows_),
                       [](const Line &line) { return !is_comment(line.text); });
  Cells cells;
  const auto numbers_in = [&](std::size_t row) {
    split(rows_[row].text, cells);
    return count_numbers(cells);
  };
  while (!rows_.empty() && numbers_in(rows_.size() - 1) == 0 && cells.size() < 2)
    rows_.pop_back();
  // Rows have two numbers, unless most have one beside a date or text.
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> kinds;
  for (std::size_t row = rows_.size() - std::min(rows_.size(), sampled_lines); row < rows_.size();
       ++row)
    if (const std::size_t numbers = numbers_in(row); numbers > 0 && cells.size() > 1)
      ++kinds[{std::min<std::size_t>(numbers, 2), cells.size()}];
  if (kinds.empty())
    throw InputError(name_ + ": there is no row of two or more columns with numbers. Separate them "
                             "by commas, semicolons, tabs or spaces.");
  const auto usual =
      std::max_element(kinds.rbegin(), kinds.rend(), [](const auto &a, const auto &b) {
        return a.second < b.second;
      })->first;
  width_ = usual.second;

  const auto is_row = [&](std::size_t row) { return numbers_in(row) >= usual.first; };
  std::size_t first = 0;
  while (!is_row(first) || (first + 1 < rows_.size() && numbers_in(first + 1) == 0))
    if (++first == rows_.size())
      reject(rows_.back().number, "text follows the last row. Begin the line with #.");
  // What has numbers just above may be a row with a fault, and must not pass for a heading.
  while (first > 0 && numbers_in(first - 1) > 0 &&
         (read_csv_number(cells[0]) || (cells.size() == width_ && separator_ != ' ')))
    --first;
  for (std::size_t row = 0; row < first; ++row)
    if (numbers_in(row) == width_ && cells.size() == width_)
      reject(rows_[row + 1].number,
             "text stands between two rows of numbers. Begin it with #, or the line above if "
             "that is no row.");

  for (std::size_t i = 0; lines[i].number < rows_[first].number; ++i) {
    const bool comment = is_comment(lines[i].text);
    split(comment ? stripped(stripped(lines[i].text), "#%!/") : lines[i].text, cells);
    if (cells.size() > 1)
      headings_.emplace_back(cells.begin(), cells.end());
    if (separator_ == ',' && !comment && lines[i + 1].number == rows_[first].number &&
        cells.size() > 1 && cells.size() < width_ && !lines[i].text.ends_with(','))
      reject(
          rows_[first].number,
          concat("the rows have ", width_, " columns under ", cells.size(),
                 " headings. If commas are decimal commas, separate the columns by semicolons."));
  }
  std::ranges::reverse(headings_);
  rows_.erase(rows_.begin(), rows_.begin() + static_cast<std::ptrdiff_t>(first));
}

std::size_t Csv::column(const std::string &heading) const {
  if (!heading.empty() && heading.size() < 9 && std::ranges::all_of(heading, is_digit)) {
    const std::size_t number = std::stoul(heading);
    if (number < 1 || number > width_)
      throw InputError(
          concat(name_, " has the columns 1 to ", width_, ", and no column ", number, "."));
    return number - 1;
  }
  for (int leniency = 0; leniency < 4; ++leniency)
    for (const std::vector<std::string> &line : headings_) {
      const auto form = [&](const std::string &text) {
        const std::string stem = leniency % 2 == 1 ? without_unit(text) : text;
        return leniency >= 2 ? lower_case(stem) : stem;
      };
      const std::string wanted = leniency >= 2 ? lower_case(heading) : heading;
      std::vector<std::size_t> found;
      for (std::size_t c = 0; c < line.size() && line.size() >= width_; ++c)
        if (form(line[c]) == wanted)
          found.push_back(c);
      if (found.size() > 1)
        throw InputError(concat(name_, " has the heading ", excerpt(heading), " in the columns ",
                                found[0] + 1, " and ", found[1] + 1, ". Give the number."));
      if (found.size() == 1)
        return found[0];
    }
  const auto named = std::find_if(headings_.rbegin(), headings_.rend(),
                                  [&](const auto &line) { return line.size() >= width_; });
  throw InputError(concat(name_, " has no column ", excerpt(heading), ". ",
                          named == headings_.rend() ? "It has no headings: give the number, from 1."
                                                    : "Its headings are: " + join(*named) + "."));
}

std::vector<std::vector<double>> Csv::numbers(const std::vector<std::size_t> &columns) const {
  std::vector<std::vector<double>> result(columns.size());
  Marks marks;
  Cells cells;
  for (const auto &[text, line] : rows_) {
    split(text, cells);
    // Between spaces an empty cell leaves no trace, and shifts the others.
    if ((cells.size() > width_ &&
         count_numbers({cells.begin() + static_cast<std::ptrdiff_t>(width_), cells.end()}) > 0) ||
        (separator_ == ' ' && cells.size() != width_))
      reject(line, concat("has ", cells.size(), " columns, and most rows have ", width_,
                          ". Mend it, or begin it with #."));
    for (std::size_t c = 0; c < columns.size(); ++c) {
      const std::string_view cell = columns[c] < cells.size() ? cells[columns[c]] : "";
      const std::optional<CsvNumber> number = read_csv_number(cell);
      if (!number)
        reject(line, concat("column ", columns[c] + 1,
                            cell.empty() ? " is empty. Fill it in, or remove the row."
                                         : " holds " + excerpt(std::string(cell)) +
                                               ", which is no number. Mend it, or begin the line "
                                               "with #. Arguments and Column choose other columns, "
                                               "such as the elapsed time in place of a date."));
      marks.note(*number, {line, cell});
      result[c].push_back(number->value);
    }
  }
  if (const Marks::Seen doubt = marks.ambiguous(separator_ == ','); doubt.line > 0)
    reject(doubt.line, excerpt(std::string(doubt.cell)) +
                           " may have decimals or thousands. Save the table without marks for "
                           "thousands, and with one kind of decimal mark.");
  return result;
}

} // namespace saltus::input
