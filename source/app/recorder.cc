#include "recorder.h"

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
namespace {

std::vector<PointField> point_fields(const WeakForm &form) {
  const Problem &problem = form.problem();
  const auto everywhere = [](const Expression &formula) {
    return [formula](int) { return formula; };
  };
  std::vector<PointField> fields{{"u", everywhere(Variable::u)}};
  if (problem.exact_solution)
    fields.push_back({"error", everywhere(Variable::u - *problem.exact_solution)});
  if (problem.obstacle) {
    fields.push_back({"obstacle", everywhere(*problem.obstacle)});
    fields.push_back({"contact_set", everywhere(1 - less(*problem.obstacle, Variable::u))});
    fields.push_back(
        {"contact_force", [&form](int material) { return abs(form.cell(material).contact); }});
  }
  fields.push_back({"flux", nullptr, [&problem](int material) {
                      VectorExpression flux =
                          problem.materials[material].total_flux(problem.dimension);
                      for (Expression &component : flux)
                        component = -component;
                      return flux;
                    }});
  return fields;
}

std::vector<CellField> cell_fields(const Space &space, const std::vector<double> &indicators) {
  const Mesh &mesh = space.mesh();
  std::vector<CellField> fields{
      {"degree", {}},
      {"level", {}},
      {"material", {}},
      {"rank", std::vector<double>(mesh.owned_count(), parallel::rank())}};
  for (std::uint32_t cell = 0; cell < mesh.owned_count(); ++cell) {
    const auto &labels = mesh.coarse().materials[mesh.material(cell)].labels;
    fields[0].values.push_back(space.element(cell).degree());
    fields[1].values.push_back(mesh.leaves()[cell].halvings() - mesh.coarse().base_level);
    fields[2].values.push_back(labels.empty() ? 0 : labels[0].number.value_or(0));
  }
  if (parallel::any(!indicators.empty()))
    fields.push_back({"estimate", indicators});
  return fields;
}

} // namespace

Recorder::Recorder(const Settings &settings, const std::string &command)
    : output_(settings.output),
      time_(settings.time), report_{.title = settings.document->file().filename().string(),
                                    .command = command,
                                    .parameters = values_as_prm(*settings.document),
                                    .dimension = settings.root.dimension()} {
  for (const Point &place : output_.probes)
    report_.probe_names.push_back(format_point(place, report_.dimension));
}

void Recorder::claim() {
  if (!lock_ && exists_for_all(output_.directory))
    lock_.emplace(output_.directory);
}

void Recorder::open() {
  make_directory(output_.directory);
  claim();
  open_ = true;
}

void Recorder::start_series() {
  open();
  CheckpointStore(output_.directory).set_aside_earlier();
}

void Recorder::write_frame(const DiscreteProblem &problem, const Vector &u, double t,
                           const std::vector<double> &indicators, const std::string &own_name) {
  const Timed timed("output");
  for (const auto &postprocessor : output_.postprocessors)
    for (const auto &[name, value] :
         postprocessor->evaluate(DiscreteSolutionView(problem, u, t, output_.directory))) {
      derived_[name] = value;
      if (!problem.problem().steady)
        log::info("  at t = ", t, ": ", name, " = ", std::setprecision(10), value);
    }
  if (own_name.empty() && output_.report && time_.end && output_.interval)
    add_to_slider(problem.space(), u, t);
  if (!output_.vtu)
    return;
  write_vtu(output_.directory / (own_name.empty() ? frame_name(frame_times_.size()) : own_name),
            problem, {.u = &u, .t = t}, point_fields(problem.weak_form()),
            cell_fields(problem.space(), indicators), output_.linear_cells);
  if (!own_name.empty())
    return;
  frame_times_.push_back(t);
  write_once(output_.directory / "solution.pvd", pvd_text(frame_times_));
}

void Recorder::show(const Space &space, const Vector &function) {
  const Timed timed("output");
  if (output_.report || output_.picture)
    report_.pictures = take_pictures(space, function);
  const std::vector<Picture> &pictures = report_.pictures;
  if (output_.picture && space.dimension() > 1)
    write_once(output_.directory / "solution.png", pictures[0].png(pictures[0].range));
  if (output_.picture && space.dimension() > 2)
    write_once(output_.directory / "surface.png", pictures[1].png(pictures[1].range));
}

void Recorder::add_to_slider(const Space &space, const Vector &u, double t) {
  const int longest_side = space.dimension() == 3 ? 300 : 440;
  constexpr double most_frames = 24;
  const double spacing =
      *output_.interval * std::ceil(time_.duration() / *output_.interval / most_frames);
  if (!report_.frames.empty() && t < report_.frames.back().time + 0.999 * spacing && t < *time_.end)
    return;
  std::vector<Picture> pictures = take_pictures(space, u, longest_side);
  report_.frames.push_back(
      {t, parallel::rank() == 0 ? std::move(pictures) : std::vector<Picture>(1)});
}

void Recorder::write_lines(const Space &space, const Vector &u) {
  const Timed timed("output");
  report_.lines.clear();
  for (const Line &line : output_.lines) {
    const LineSamples &samples = report_.lines.emplace_back(line.sample(space, u));
    write_once(output_.directory / ("line-" + samples.name + ".csv"),
               samples.csv(space.dimension()));
  }
}

void Recorder::salvage(const DiscreteProblem &problem, const Vector &u, double t,
                       const std::string &own_name) {
  try {
    show(problem.space(), u);
    if (frame_times_.empty() || frame_times_.back() != t)
      write_frame(problem, u, t, {}, own_name);
  } catch (const RunError &) {
    // The first failure is the one to report.
  }
}

void Recorder::add_costs() {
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

void Recorder::log_results() const {
  log::line("");
  std::map<std::string, std::vector<std::string>> groups;
  for (const auto &[key, value] : report_.summary.entries())
    if (const std::size_t dot = key.find('.'); dot != std::string::npos)
      groups[key.substr(0, dot)].push_back(key.substr(dot + 1) + " " + value);
  for (const auto &[group, title] : {std::pair{"solution", "Solution"},
                                     {"errors", "Errors"},
                                     {"estimate", "Estimate"},
                                     {"obstacle", "Obstacle"},
                                     {"boundary_flux", "Inflow"},
                                     {"integrals", "Integrals"},
                                     {"balance", "Balance"},
                                     {"stabilization", "Stabilized"},
                                     {"postprocess", "Derived"}}) {
    if (group == std::string_view("stabilization") && groups[group].size() == 1 &&
        report_.summary.number("stabilization.cells_max") == 0)
      continue;
    std::string heading = title;
    std::string text;
    for (const std::string &entry : groups[group]) {
      if (!text.empty() && text.size() + entry.size() > 76)
        log::item(std::exchange(heading, ""), std::exchange(text, ""));
      text += (text.empty() ? "" : "   ") + entry;
    }
    if (!text.empty())
      log::item(heading, text);
  }
  const Summary &summary = report_.summary;
  if (const auto linear = summary.number("solver.linear_iterations_max"))
    log::item("Iterations", concat("at most ", *linear, " linear and ",
                                   *summary.number("solver.newton_iterations_max"), " of Newton"));
  log::item("Cost", format_duration(*summary.number("seconds.total")) + ", " +
                        format_bytes(*summary.number("peak_memory_bytes")) +
                        (parallel::size() > 1 ? " a rank" : ""));
  log::item("Output", output_.directory.string());
}

void Recorder::finish() {
  for (const auto &[name, value] : derived_)
    report_.summary.set_entry("postprocess", name, value);
  report_.summary.set_count("peak_memory_bytes", static_cast<std::uint64_t>(parallel::max(
                                                     static_cast<double>(peak_memory_bytes()))));
  add_costs();
  if (output_.report)
    write_once(output_.directory / "report.html", parallel::rank() == 0 ? report_.html() : "");
  write_once(output_.directory / "summary.json", report_.summary.json());
  log_results();
}

void Recorder::fail(const std::string &message) noexcept {
  if (!open_)
    return;
  try {
    // Should writing fail too, no older result must pass for this run's.
    std::filesystem::remove(output_.directory / "summary.json");
    report_.summary.set_count("format", 1);
    report_.summary.set("status", "failed");
    report_.summary.set("message", message);
    if (message == Interrupted().what())
      report_.summary.set("stopped", "by a signal");
    report_.failure = message;
    add_costs();
    write_file(output_.directory / "summary.json", report_.summary.json());
    if (output_.report)
      write_file(output_.directory / "report.html", report_.html());
  } catch (const std::exception &) {
    // The first failure is the one to report.
  }
}

} // namespace saltus
