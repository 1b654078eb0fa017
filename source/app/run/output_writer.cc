#include "output_writer.h"

#include "frame_fields.h"
#include "results_log.h"

#include <saltus/base/assertions.h>
#include <saltus/base/memory.h>
#include <saltus/base/parallel.h>
#include <saltus/base/signals.h>
#include <saltus/base/text.h>
#include <saltus/base/timer.h>
#include <saltus/config.h>
#include <saltus/input/listing.h>
#include <saltus/output/checkpoint.h>
#include <saltus/output/solution_view.h>
#include <saltus/output/vtu.h>

#include <iomanip>

namespace saltus {

OutputWriter::OutputWriter(const Settings &settings, const std::string &command)
    : settings_(settings.output),
      time_(settings.time), report_{.title = settings.document->file().filename().string(),
                                    .command = command,
                                    .parameters = values_as_prm(*settings.document),
                                    .dimension = settings.root.dimension()} {
  for (const std::string &name : settings.root.fields())
    report_.fields.push_back({name});
  report_.fields.resize(std::max<std::size_t>(report_.fields.size(), 1));
  for (const Point &position : settings_.probes)
    report_.probe_names.push_back(format_point(position, report_.dimension));
}

void OutputWriter::claim() {
  if (!lock_ && exists_on_first_rank(settings_.directory))
    lock_.emplace(settings_.directory);
}

void OutputWriter::open() {
  make_directory(settings_.directory);
  claim();
  open_ = true;
}

void OutputWriter::start_series() {
  open();
  CheckpointStore(settings_.directory).set_aside_earlier();
}

void OutputWriter::write_frame(const DiscreteSystem &system, const Fields &u, double t,
                               const std::vector<double> &indicators, const std::string &own_name) {
  const Timed timed("output");
  SALTUS_ASSERT_SIZE(u.size(), system.size());
  const DiscreteProblem &problem = system[0];
  system.set_values(u);
  std::vector<PointField> point_fields;
  for (std::size_t i = 0; i < system.size(); ++i) {
    add_point_fields(system[i].weak_form(), point_fields);
    for (const auto &postprocessor : settings_.postprocessors)
      for (const auto &[name, value] :
           postprocessor->evaluate(DiscreteSolutionView(system[i], u[i], t, settings_.directory))) {
        const std::string key =
            system.size() > 1 ? concat(name, " of ", report_.fields[i].name) : name;
        derived_[key] = value;
        if (!problem.problem().steady)
          log::info("  at t = ", t, ": ", key, " = ", std::setprecision(10), value);
      }
  }
  if (own_name.empty() && settings_.report && time_.end && settings_.interval)
    add_to_slider(problem.space(), u, t);
  if (!settings_.vtu)
    return;
  write_vtu(settings_.directory / (own_name.empty() ? frame_name(frame_times_.size()) : own_name),
            problem, {.u = u.data(), .t = t}, point_fields,
            cell_fields(problem.space(), indicators), settings_.linear_cells);
  if (!own_name.empty())
    return;
  frame_times_.push_back(t);
  write_on_first_rank(settings_.directory / "solution.pvd", pvd_text(frame_times_));
}

void OutputWriter::show(const Space &space, const Fields &functions) {
  const Timed timed("output");
  for (std::size_t i = 0; (settings_.report || settings_.picture) && i < functions.size(); ++i) {
    Report::Field &field = report_.fields[i];
    const std::vector<Picture> &pictures = field.pictures = render_pictures(space, functions[i]);
    const std::string ending = (field.name.empty() ? "" : "-" + field.name) + ".png";
    if (settings_.picture && space.dimension() > 1)
      write_on_first_rank(settings_.directory / ("solution" + ending),
                          pictures[0].png(pictures[0].range));
    if (settings_.picture && space.dimension() > 2)
      write_on_first_rank(settings_.directory / ("surface" + ending),
                          pictures[1].png(pictures[1].range));
  }
}

void OutputWriter::add_to_slider(const Space &space, const Fields &u, double t) {
  // The pictures are inside report.html, so their pixels and their number make its size.
  constexpr int pixels_in_3d = 300, pixels_otherwise = 440;
  constexpr double most_frames = 24;
  // Lets a frame count as a whole spacing later in spite of rounding.
  constexpr double nearly_one = 0.999;
  const int longest_side = space.dimension() == 3 ? pixels_in_3d : pixels_otherwise;
  const double spacing =
      *settings_.interval * std::ceil(time_.duration() / *settings_.interval / most_frames);
  if (const auto &frames = report_.fields[0].frames;
      !frames.empty() && t < frames.back().time + nearly_one * spacing && t < *time_.end)
    return;
  for (std::size_t i = 0; i < u.size(); ++i) {
    std::vector<Picture> pictures = render_pictures(space, u[i], longest_side);
    report_.fields[i].frames.push_back(
        {t, parallel::rank() == 0 ? std::move(pictures) : std::vector<Picture>(1)});
  }
}

void OutputWriter::write_lines(const Space &space, const Fields &u) {
  const Timed timed("output");
  report_.lines.clear();
  std::vector<std::string> names;
  for (const Report::Field &field : report_.fields)
    names.push_back(field.symbol());
  for (const Line &line : settings_.lines) {
    const LineSamples &samples = report_.lines.emplace_back(line.sample(space, names, u));
    write_on_first_rank(settings_.directory / ("line-" + samples.name + ".csv"),
                        samples.csv(space.dimension()));
  }
}

void OutputWriter::write_after_failure(const DiscreteSystem &system, const Fields &u, double t,
                                       const std::string &own_name) {
  try {
    show(system.space(), u);
    if (frame_times_.empty() || frame_times_.back() != t)
      write_frame(system, u, t, {}, own_name);
  } catch (const RunError &) {
    // The first failure is the one to report.
  }
}

void OutputWriter::add_costs() {
  const double total = seconds_since_start();
  std::map<std::string, double> &seconds = report_.seconds = timings();
  double accounted = 0;
  double solve = 0;
  double output = 0;
  for (const auto &[name, time] : seconds) {
    accounted += time;
    const bool is_output =
        name == "output" || name == "measurements" || name == "checkpoints" || name == "audit";
    output += is_output ? time : 0;
    solve += is_output || name == "mesh" || name == "initial value" ? 0 : time;
  }
  seconds["start-up and the rest"] = std::max(total - accounted, 0.0);
  Summary &summary = report_.summary;
  summary.set("seconds.total", total);
  summary.set("seconds.setup", total - solve - output);
  summary.set("seconds.solve", solve);
  summary.set("seconds.output", output);
  for (const auto &[name, time] : seconds)
    summary.set_entry("seconds.parts", name, time);
  summary.set("version", SALTUS_VERSION);
  report_.warnings = log::warnings();
  if (!report_.warnings.empty())
    summary.set("warnings", report_.warnings);
}

void OutputWriter::finish() {
  for (const auto &[name, value] : derived_)
    report_.summary.set_entry("postprocess", name, value);
  report_.summary.set_count("peak_memory_bytes", static_cast<std::uint64_t>(parallel::max(
                                                     static_cast<double>(peak_memory_bytes()))));
  add_costs();
  if (settings_.report)
    write_on_first_rank(settings_.directory / "report.html",
                        parallel::rank() == 0 ? report_.html() : "");
  write_on_first_rank(settings_.directory / "summary.json", report_.summary.json());
  log_results(report_, settings_.directory);
}

void OutputWriter::fail(const std::string &message) noexcept {
  if (!open_)
    return;
  try {
    // Should writing fail too, no older result must pass for this run's.
    std::filesystem::remove(settings_.directory / "summary.json");
    report_.summary.set_count("format", summary_format);
    report_.summary.set("status", "failed");
    report_.summary.set("message", message);
    if (message == Interrupted().what())
      report_.summary.set("stopped", "by a signal");
    report_.failure = message;
    add_costs();
    write_file(settings_.directory / "summary.json", report_.summary.json());
    if (settings_.report)
      write_file(settings_.directory / "report.html", report_.html());
  } catch (const std::exception &) {
    // The first failure is the one to report.
  }
}

} // namespace saltus
