#pragma once

#include <saltus/app/model.h>
#include <saltus/output/files.h>
#include <saltus/output/history_file.h>
#include <saltus/output/report.h>

namespace saltus {

/// The version of the layout of summary.json: its key "format".
constexpr int summary_format = 1;

/// Writes the output directory of one command: frames, history, lines, the summary and the report.
/// All but fail() is collective.
class OutputWriter {
public:
  OutputWriter(const Settings &settings, const std::string &command);

  /// Keeps other runs out of the directory, if it exists.
  void claim();
  /// Makes and claims the directory. From here on, a failure is recorded there.
  void open();
  /// Opens the directory for a new series of frames. An earlier run that could be resumed is moved
  /// aside.
  void start_series();
  /// Adds a frame to the series, or writes it under a name of its own, and runs the postprocessors.
  void write_frame(const DiscreteSystem &system, const Fields &u, double t,
                   const std::vector<double> &indicators, const std::string &own_name = {});
  /// The times of the frames in the series so far.
  const std::vector<double> &frame_times() const { return frame_times_; }
  /// Goes on with the series that a checkpoint has recorded.
  void continue_series(std::vector<double> times) { frame_times_ = std::move(times); }

  /// Opens history.csv: anew, or to go on from a time.
  void start_history(std::optional<double> resumed_at) {
    history_file_.emplace(settings_.directory / "history.csv", resumed_at);
  }
  HistoryFile &history_file() { return *history_file_; }
  /// Writes the file of each Line.
  void write_lines(const Space &space, const Fields &u);

  /// To be filled before finish().
  Report &report() { return report_; }
  /// Pictures a function of each field for the report.
  void show(const Space &space, const Fields &functions);
  /// Leaves the last good function of a run that is about to fail, as a frame and in the report,
  /// as far as that is possible.
  void write_after_failure(const DiscreteSystem &system, const Fields &u, double t,
                           const std::string &own_name = {});
  /// Writes summary.json and report.html, and logs the results.
  void finish();
  /// Writes the summary and the report of a run that failed, with what they hold so far. Does not
  /// communicate.
  void fail(const std::string &message) noexcept;

private:
  /// Adds a picture to the report's animation, unless one is too close before it.
  void add_to_slider(const Space &space, const Fields &u, double t);
  /// Puts the timings, the version and the warnings into the summary and the report.
  void add_costs();

  const OutputSettings &settings_;
  const TimeSettings &time_;
  Report report_;
  std::optional<HistoryFile> history_file_;
  std::optional<DirectoryLock> lock_;
  bool open_ = false;
  std::vector<double> frame_times_;
  /// The postprocessors' latest values.
  std::map<std::string, double> derived_;
};

} // namespace saltus
