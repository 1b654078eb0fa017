#include "commands.h"

#include "../restart/problem_identity.h"
#include "../split_items.h"

#include <saltus/base/failure.h>
#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/input/listing.h>
#include <saltus/output/files.h>

#include <boost/crc.hpp>

#include <algorithm>
#include <fstream>
#include <iomanip>
#include <sstream>

namespace saltus {
namespace {

/// All combinations of the values, those of the last name varying fastest.
SweepTable plan_runs(const std::vector<std::string> &variations) {
  // Catches a product of lists that was not meant, before its table fills the memory.
  constexpr std::size_t most_runs = 100'000;
  SweepTable table{{}, {{}}};
  for (const std::string &variation : variations) {
    const std::size_t equals = variation.find('=');
    const std::string name = trimmed(variation.substr(0, equals));
    std::vector<std::string> values = split_items(variation.substr(equals + 1), ",");
    std::ranges::transform(values, values.begin(), trimmed);
    if (equals == std::string::npos || name.empty() || std::ranges::count(values, "") > 0)
      throw InputError(
          concat("--vary ", variation, ": write NAME=1,2,3, with a constant or a Section/Name."));
    if (std::ranges::count(table.varied, name) > 0)
      throw InputError(concat("--vary ", name, " is given twice. List all its values in one."));
    if (table.runs.size() * values.size() > most_runs)
      throw InputError(
          concat("A sweep has at most ", format_count(most_runs), " runs. Vary fewer values."));
    table.varied.push_back(name);
    for (const SweepTable::Run &run : std::exchange(table.runs, {}))
      for (const std::string &value : values)
        table.runs.emplace_back(run).values.push_back(value);
  }
  for (std::size_t r = 0; r < table.runs.size(); ++r)
    table.runs[r].folder = concat("run-", std::setw(3), std::setfill('0'), r + 1);
  return table;
}

/// A run's values in the form of --set. A name without a section is a constant, but for Dimension.
Document::Overrides overrides_of(const SweepTable &table, const SweepTable::Run &run) {
  Document::Overrides overrides;
  for (std::size_t v = 0; v < table.varied.size(); ++v) {
    const std::string &name = table.varied[v];
    const bool is_constant = name.find('/') == std::string::npos && lower_case(name) != "dimension";
    overrides.push_back(concat(is_constant ? "Constants/" : "", name, "=", run.values[v]));
  }
  return overrides;
}

/// A run's columns of sweep.csv: what history.csv has, and the errors and derived numbers.
Quantities final_values(const Summary &summary) {
  Quantities values;
  for (const char *group : {"time", "steps", "unknowns", "solution.", "boundary_flux.",
                            "integrals.", "balance.", "fields.", "errors.", "postprocess."})
    for (const auto &number : summary.numbers())
      if (number.first.starts_with(group))
        values.push_back(number);
  return values;
}

/// The text of a file, or none if it is missing. Collective.
std::string read_on_all_ranks(const std::filesystem::path &file) {
  std::ostringstream text;
  if (parallel::rank() == 0)
    text << std::ifstream(file).rdbuf();
  return parallel::first_text(text.str());
}

/// Makes each run of a sweep in a folder of its own. One that fails does not end the sweep.
class SweepRunner {
public:
  SweepRunner(const Settings &settings, const std::vector<std::string> &variations,
              OutputWriter &writer, StartMode start)
      : settings_(settings), writer_(writer), start_(start), plan_(plan_runs(variations)),
        done_(writer.report().sweep.emplace(SweepTable{plan_.varied})) {}

  void run_all() {
    writer_.open();
    for (const SweepTable::Run &planned : plan_.runs) {
      SweepTable::Run run = planned;
      log::set_quiet(true);
      stopped_ = stop_requested() || !attempt(run);
      log::set_quiet(false);
      if (stopped_)
        return log::info("\nStopped by a signal in ", run.folder, ". Go on with --continue.");
      log::item(run.folder, concat(join(overrides_of(plan_, run)), ": ",
                                   run.results.empty() ? "failed" : "ok"));
      done_.runs.push_back(std::move(run));
      write_on_first_rank(settings_.output.directory / "sweep.csv", done_.csv());
    }
  }

  void finish() {
    log::forget_warnings();
    restart_timings();
    std::size_t failed = 0;
    for (const SweepTable::Run &run : done_.runs) {
      failed += run.results.empty() ? 1 : 0;
      if (!run.message.empty())
        log::warning(run.folder, run.results.empty() ? " failed: " : ": ", run.message);
    }
    Summary &summary = writer_.report().summary;
    summary.set_count("format", summary_format);
    summary.set("status", "ok");
    summary.set_count("sweep.runs", done_.runs.size());
    summary.set_count("sweep.failed", failed);
    if (stopped_)
      summary.set("stopped", "by a signal");
    else if (failed == done_.runs.size() && bad_inputs_ == failed)
      throw InputError("Every run of the sweep has failed, the first with: " +
                       done_.runs[0].message);
    else if (failed == done_.runs.size())
      throw RunError("Every run of the sweep has failed, the first with: " + done_.runs[0].message);
    writer_.finish();
  }

private:
  /// Fills in the run's results or its failure. Returns false if a signal has stopped it.
  bool attempt(SweepTable::Run &run) {
    log::forget_warnings();
    restart_timings();
    const std::filesystem::path folder = settings_.output.directory / run.folder;
    Document::Overrides overrides = overrides_of(plan_, run);
    overrides.push_back("Output/Directory=" + folder.string());
    std::optional<Settings> settings;
    std::optional<OutputWriter> writer;
    try {
      settings.emplace(settings_.document->with(overrides));
      const std::optional<Summary> summary = solve(*settings, writer.emplace(*settings, "run"));
      if (!summary)
        return false;
      run.results = final_values(*summary);
      for (const auto &[key, text] : summary->entries())
        run.message += key == "warnings" ? text : "";
    } catch (const Interrupted &) {
      return false;
    } catch (const std::runtime_error &) {
      if (!all_ranks_fail())
        throw;
      const Failure failure = describe_failure(std::current_exception());
      constexpr int status_of_bad_input = 2;
      bad_inputs_ += failure.status == status_of_bad_input ? 1 : 0;
      run.message = parallel::first_text(failure.message);
      if (writer && parallel::rank() == 0)
        writer->fail(run.message);
    }
    return true;
  }

  /// Returns the summary, or nothing if a signal has stopped the run. A finished run leaves its
  /// parameters in solved.prm, by which a sweep that goes on knows to skip it.
  std::optional<Summary> solve(const Settings &settings, OutputWriter &writer) const {
    const std::filesystem::path &folder = settings.output.directory;
    const std::string solved =
        values_as_prm(*settings.document) + "# " + checksum_line(Model(settings)) + "\n";
    if (const std::string summary = read_on_all_ranks(folder / "summary.json");
        start_ != StartMode::anew && !summary.empty() &&
        read_on_all_ranks(folder / "solved.prm") == solved)
      return Summary::from_json(summary);
    if (std::error_code ignored; parallel::rank() == 0)
      std::filesystem::remove(folder / "solved.prm", ignored);
    run_command(settings, writer,
                start_ == StartMode::anew ? start_ : StartMode::resume_if_possible);
    const Summary &summary = writer.report().summary;
    if (std::ranges::count(summary.entries(), "stopped",
                           &std::pair<std::string, std::string>::first) > 0)
      return {};
    write_on_first_rank(folder / "solved.prm", solved);
    return summary;
  }

  /// A checksum of the problem, which also covers its mesh file and its tables.
  static std::string checksum_line(const Model &model) {
    boost::crc_32_type checksum;
    for (const auto &[key, value] : identity_of(model))
      checksum.process_bytes(value.data(), value.size());
    return concat("Checksum of the problem: ", checksum.checksum());
  }

  const Settings &settings_;
  OutputWriter &writer_;
  StartMode start_;
  SweepTable plan_;
  /// The finished runs, in the writer's report.
  SweepTable &done_;
  /// How many runs failed for their input.
  std::size_t bad_inputs_ = 0;
  bool stopped_ = false;
};

} // namespace

std::shared_ptr<Document> with_first_valid_values(const std::shared_ptr<Document> &document,
                                                  const std::vector<std::string> &variations) {
  const SweepTable table = plan_runs(variations);
  std::string first_fault;
  for (const SweepTable::Run &run : table.runs)
    try {
      const Settings settings(document->with(overrides_of(table, run)));
      return document->with(overrides_of(table, run));
    } catch (const InputError &error) {
      first_fault = first_fault.empty() ? error.what() : first_fault;
    }
  throw InputError(first_fault);
}

void sweep_command(const Settings &settings, const std::vector<std::string> &variations,
                   OutputWriter &writer, StartMode start) {
  SweepRunner sweep(settings, variations, writer, start);
  sweep.run_all();
  sweep.finish();
}

} // namespace saltus
