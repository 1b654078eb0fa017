#include <saltus/adaptivity/adaptivity_settings.h>

namespace saltus {

AdaptivitySettings::AdaptivitySettings(const Parameters &root)
    : section(root.subsection("Adaptivity")) {
  std::string name = "none";
  std::string strategy = "h";
  section.add_choice(
      "Estimator", name, {"none", "energy", "max-norm"},
      "Alone, it only reports the estimate. Adaptation uses energy unless told otherwise.");
  section.add("Tolerance", tolerance, "Adapt until the estimate is below this.", positive);
  section.add("Max unknowns", max_unknowns, "Adapt within this budget, which is never exceeded.",
              {1});
  section.add("Max cycles", max_cycles, "The most meshes for a steady run, or for one time step.",
              {1});
  section.add_choice("Strategy", strategy, {"h", "hp"},
                     "With hp, the degree rises where the solution is smooth.");
  section.add("Interval", interval, "Time steps between mesh changes.", {1});
  section.add("Penalty ramp steps", ramp_steps,
              "Time steps over which faces are eased in and out by large penalties. For Form = "
              "multipenalty.",
              {0, 100});
  varies_degree = strategy == "hp";
  if (name == "none" && adapts() && section.is_set("Estimator"))
    section.reject(
        "Estimator",
        "is none, but Tolerance or Max unknowns asks for adaptation. Choose energy or max-norm.");
  if (name != "none" || adapts())
    estimator = name == "max-norm" ? EstimatorKind::max_norm : EstimatorKind::energy;
  for (const char *parameter : {"Max cycles", "Strategy", "Interval", "Penalty ramp steps"})
    if (!adapts())
      section.unused(parameter, "neither Tolerance nor Max unknowns is set");
}

} // namespace saltus
