#include "csv.h"

#include "csv_number.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/input/characters.h>

#include <algorithm>
#include <array>
#include <compare>
#include <iterator>
#include <map>

namespace saltus::input {
namespace {

using Cells = std::vector<std::string_view>;
constexpr std::size_t npos = std::string_view::npos;
constexpr const char *blanks = " \t";
constexpr const char *comment_signs = "#%!";
/// So many lines from each end of a file tell its separator, and those at its end its width.
constexpr std::size_t sampled_lines = 500;

/// The text without the given characters at its ends. Unlike trimmed(), it copies nothing.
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
class DecimalMarks {
public:
  /// Where a number stands. Line 0 means nowhere.
  struct Occurrence {
    std::size_t line = 0;
    std::string_view cell;
  };

  void note(const CsvNumber &number, const Occurrence &occurrence) {
    Occurrence &first =
        (number.may_be_grouped ? doubtful_ : certain_)[number.mark == ',' ? comma : point];
    if (number.mark != 0 && first.line == 0)
      first = occurrence;
  }

  /// A number whose mark may set off thousands, because the other mark is in use too, or because it
  /// is a comma in a comma-separated file with no certain decimal comma. Its line is 0 if there is
  /// none.
  Occurrence ambiguous(bool commas_separate) const {
    const auto is_used = [&](int mark) { return certain_[mark].line + doubtful_[mark].line > 0; };
    if (doubtful_[comma].line > 0 &&
        (is_used(point) || (commas_separate && certain_[comma].line == 0)))
      return doubtful_[comma];
    return is_used(comma) ? doubtful_[point] : Occurrence();
  }

private:
  static constexpr int point = 0, comma = 1;

  /// For each mark, the first number in which it may set off thousands, and the first in which it
  /// is certainly decimal.
  std::array<Occurrence, 2> doubtful_, certain_;
};

/// How many lines a candidate separator makes look like data, from the strictest sense to the
/// loosest. Scores compare in this order.
struct SeparatorScore {
  /// Lines of two or more numbers, and no text.
  std::size_t only_numbers = 0;
  /// Lines with two or more numbers.
  std::size_t two_numbers = 0;
  /// Lines with a number among two or more cells.
  std::size_t one_number = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads a defaulted comparison.
  auto operator<=>(const SeparatorScore &) const = default;

  void add_line(const Cells &cells) {
    const std::size_t numbers = count_numbers(cells);
    const std::size_t empty = std::ranges::count(cells, "");
    only_numbers += numbers >= 2 && numbers + empty == cells.size() ? 1 : 0;
    two_numbers += numbers >= 2 ? 1 : 0;
    one_number += numbers >= 1 && cells.size() >= 2 ? 1 : 0;
  }
};

/// Whether a candidate separator replaces the best so far. Commas may be decimal ones, and spaces a
/// part of a date, so neither overrules a separator that already explains the lines.
bool is_better(char candidate, const SeparatorScore &score, const SeparatorScore &best) {
  const bool best_explains_lines = best.one_number > 0 && best.one_number >= score.one_number &&
                                   best.two_numbers >= score.only_numbers;
  if (candidate == ',' && best_explains_lines)
    return false;
  if (candidate == ' ' && best_explains_lines && best.only_numbers >= score.only_numbers)
    return false;
  return score > best;
}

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
    // Between blanks, a unit such as [K] belongs to the heading before it.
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

void Csv::find_separator(const std::vector<Line> &lines) {
  SeparatorScore best;
  char chosen = ',';
  Cells cells;
  for (const char candidate : {';', '\t', '|', ',', ' '}) {
    separator_ = candidate;
    SeparatorScore score;
    for (std::size_t i = 0; i < lines.size(); ++i) {
      const bool is_sampled = i < sampled_lines || i + sampled_lines >= lines.size();
      if (!is_sampled || is_comment(lines[i].text))
        continue;
      split(lines[i].text, cells);
      score.add_line(cells);
    }
    if (is_better(candidate, score, best)) {
      best = score;
      chosen = candidate;
    }
  }
  separator_ = chosen;
}

std::size_t Csv::split_and_count_numbers(std::size_t row, Cells &cells) const {
  split(rows_[row].text, cells);
  return count_numbers(cells);
}

void Csv::find_rows(const std::vector<Line> &lines) {
  std::ranges::copy_if(lines, std::back_inserter(rows_),
                       [](const Line &line) { return !is_comment(line.text); });
  // Single cells of text at the end are a footer.
  Cells cells;
  while (!rows_.empty() && split_and_count_numbers(rows_.size() - 1, cells) == 0 &&
         cells.size() < 2)
    rows_.pop_back();
  const RowShape usual = usual_row_shape();
  width_ = usual.width;
  const std::size_t first = first_data_row(usual.min_numbers);
  find_headings(lines, rows_[first].number);
  rows_.erase(rows_.begin(), rows_.begin() + static_cast<std::ptrdiff_t>(first));
}

auto Csv::usual_row_shape() const -> RowShape {
  // How many rows there are of each pair of min_numbers and width.
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> counts;
  Cells cells;
  for (std::size_t row = rows_.size() - std::min(rows_.size(), sampled_lines); row < rows_.size();
       ++row)
    if (const std::size_t numbers = split_and_count_numbers(row, cells);
        numbers > 0 && cells.size() > 1)
      ++counts[{std::min<std::size_t>(numbers, 2), cells.size()}];
  if (counts.empty())
    throw InputError(name_ + ": there is no row of two or more columns with numbers. Separate them "
                             "by commas, semicolons, tabs or spaces.");
  // The search runs backward, so that a tie goes to more numbers, and then to more cells.
  const auto usual =
      std::max_element(counts.rbegin(), counts.rend(),
                       [](const auto &a, const auto &b) { return a.second < b.second; });
  return {usual->first.first, usual->first.second};
}

std::size_t Csv::first_data_row(std::size_t min_numbers) const {
  Cells cells;
  const auto numbers_in = [&](std::size_t row) { return split_and_count_numbers(row, cells); };
  const auto is_followed_by_text = [&](std::size_t row) {
    return row + 1 < rows_.size() && numbers_in(row + 1) == 0;
  };
  std::size_t first = 0;
  while (numbers_in(first) < min_numbers || is_followed_by_text(first))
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
  return first;
}

/// Any line of several cells above the data may hold the headings, even a comment.
void Csv::find_headings(const std::vector<Line> &lines, std::size_t first_data_line) {
  Cells cells;
  for (std::size_t i = 0; lines[i].number < first_data_line; ++i) {
    const bool comment = is_comment(lines[i].text);
    split(comment ? stripped(stripped(lines[i].text), "#%!/") : lines[i].text, cells);
    if (cells.size() < 2)
      continue;
    headings_.emplace_back(cells.begin(), cells.end());
    const bool is_just_above_data = !comment && lines[i + 1].number == first_data_line;
    const bool has_too_few = cells.size() < width_ && !lines[i].text.ends_with(',');
    if (separator_ == ',' && is_just_above_data && has_too_few)
      reject(
          first_data_line,
          concat("the rows have ", width_, " columns under ", cells.size(),
                 " headings. If commas are decimal commas, separate the columns by semicolons."));
  }
  std::ranges::reverse(headings_);
}

std::size_t Csv::column(const std::string &heading) const {
  // A longer run of digits is a heading, and might overflow std::stoul.
  constexpr std::size_t max_digits = 8;
  if (!heading.empty() && heading.size() <= max_digits && std::ranges::all_of(heading, is_digit)) {
    const std::size_t number = std::stoul(heading);
    if (number < 1 || number > width_)
      throw InputError(
          concat(name_, " has the columns 1 to ", width_, ", and no column ", number, "."));
    return number - 1;
  }
  struct Matching {
    bool ignores_case, ignores_unit;
  };
  constexpr Matching strictest_first[] = {
      {false, false}, {false, true}, {true, false}, {true, true}};
  for (const Matching &matching : strictest_first)
    for (const std::vector<std::string> &line : headings_) {
      const auto comparable = [&](const std::string &text) {
        const std::string stem = matching.ignores_unit ? without_unit(text) : text;
        return matching.ignores_case ? lower_case(stem) : stem;
      };
      const std::string wanted = matching.ignores_case ? lower_case(heading) : heading;
      std::vector<std::size_t> found;
      for (std::size_t c = 0; c < line.size() && line.size() >= width_; ++c)
        if (comparable(line[c]) == wanted)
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
  DecimalMarks marks;
  Cells cells;
  for (const auto &[text, line] : rows_) {
    split(text, cells);
    const bool has_surplus_numbers =
        cells.size() > width_ &&
        count_numbers({cells.begin() + static_cast<std::ptrdiff_t>(width_), cells.end()}) > 0;
    // Between spaces an empty cell leaves no trace, and shifts the others.
    const bool may_be_shifted = separator_ == ' ' && cells.size() != width_;
    if (has_surplus_numbers || may_be_shifted)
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
  if (const DecimalMarks::Occurrence doubt = marks.ambiguous(separator_ == ','); doubt.line > 0)
    reject(doubt.line, excerpt(std::string(doubt.cell)) +
                           " may have decimals or thousands. Save the table without marks for "
                           "thousands, and with one kind of decimal mark.");
  return result;
}

} // namespace saltus::input
