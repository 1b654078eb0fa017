#include <saltus/app/settings.h>
#include <saltus/base/text.h>

namespace saltus {

OutputSettings::OutputSettings(const Parameters &root, const std::filesystem::path &input)
    : section(root.subsection("Output")) {
  std::string folder;
  std::string format = "vtu";
  section.add(
      "Directory", folder,
      "Relative to the working directory. By default output/ and the name of the input file.");
  directory = folder.empty() ? "output" / input.stem() : std::filesystem::path(folder);
  section.add_choice("Format", format, {"vtu", "none"}, "Of the solution's files.");
  vtu = format == "vtu";
  std::string cells = "lagrange";
  section.add_choice("Cells", cells, {"lagrange", "linear"},
                     "Of the frames: one Lagrange cell for each cell, or the linear cells between "
                     "its nodes, for viewers that lack those.");
  linear_cells = cells == "linear";
  section.add("Interval", interval,
              "Simulated time between frames. By default there are the first and the last.",
              positive);
  section.add("Probes", probes,
              "Points at which to report the solution, such as `0.6, 0.2; 0, 1`.");
  section.add("Checkpoint interval", checkpoint_interval,
              "Time steps between checkpoints; the last step writes one too. With none, or 0, only "
              "those after a signal or a kill stay.",
              not_negative);
  if (checkpoint_interval == 0)
    checkpoint_interval.reset();
  section.add("Report", report, "Write report.html.");
  section.add("Picture", picture,
              "Write the report's picture as solution.png too. In 3D that is the slice, and "
              "surface.png joins it.");

  const std::vector<std::string> known = Registry<Postprocessor>::names();
  std::vector<std::string> chosen;
  section.add(
      "Postprocessors", chosen,
      "Plugins that derive numbers from the solution at each output time, separated by commas.");
  for (const std::string &name : chosen) {
    Parameters own = section.subsection(name);
    try {
      postprocessors.push_back(Registry<Postprocessor>::create(name, own));
    } catch (const InputError &error) {
      section.reject("Postprocessors", error.what());
    }
  }
  for (const std::string &name : known)
    if (std::none_of(chosen.begin(), chosen.end(),
                     [&](const std::string &one) { return lower_case(one) == lower_case(name); }))
      section.subsection(name).declare_idle_plugin<Postprocessor>(
          name, "Postprocessors does not name it");
  integrals = IntegralSettings::read_all(root);
  lines = Line::read_all(root);
}

StudySettings::StudySettings(const Parameters &root) : convergence(root.subsection("Convergence")) {
  convergence.add_choice("Refine", refine, {"space", "time", "both", "degree"},
                         "What each level of `saltus converge` halves; the degree rises by one.");
  convergence.add("Levels", levels, "Level 0 is the file as written.", {2, 30});
  root.subsection("Analysis")
      .add_choices("Quantities", quantities,
                   {"inf-sup", "condition", "minimal-penalty", "wop-spectrum"},
                   "What `saltus analyze` computes.");
}

Settings::Settings(const std::shared_ptr<Document> &input)
    : document(input), root(read_root(input)), mesh(root), problem(root), discretization(root),
      time(root), adaptivity(root), solver(root), output(root, input->file()), study(root) {
  input->finish();
  if (!time.is_steady() && !time.step && !time.tolerance && !adaptivity.steers_steps())
    time.section.reject("Step", "is not set. Give the time step, or Tolerance for step control.");
  if (time.is_steady())
    for (const char *name : {"Interval", "Checkpoint interval"})
      output.section.unused(name, "the problem is steady");
}

} // namespace saltus
