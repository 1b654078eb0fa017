#include <saltus/time/time_settings.h>

#include <algorithm>
#include <cmath>

namespace saltus {

TimeSettings::TimeSettings(const Parameters &root) : section(root.subsection("Time")) {
  std::string startup = "auto";
  section.add("Start", start, "The time of the initial value.");
  section.add("End", end, "The last step lands on it. Without it, the problem is steady.");
  section.add("Step", step, "The time step; with step control, the first one.", positive);
  stepper = section.add_plugin<TimeStepper>("Scheme", scheme, "The time stepper.");
  section.add("Tolerance", tolerance,
              "Turns on step control: the error of a step, relative to the solution's variation.",
              {.least = 1e-14, .most = 1});
  section.add("Absolute tolerance", absolute_tolerance,
              "With step control, an error that is small enough however small the solution.",
              not_negative);
  section.add("Smallest step", smallest_step,
              "A step that fails is tried again smaller, down to this. By default a millionth of "
              "Step, and with step control 1e-20 of the time interval; at least 1e-13 of the time.",
              positive);
  section.add("Largest step", largest_step, "The largest that step control may take.", positive);
  section.add("Stops", stops, "Times that steps land on.");
  section.add("Find switches", finds_switches,
              "Steps also land on the times at which the data jump or a table has a row, and the "
              "scheme starts anew there.");
  std::sort(stops.begin(), stops.end());
  section.add_choice("Startup", startup, {"auto", "ramp"},
                     "The first steps of a multistep scheme: auto keeps the order; ramp takes "
                     "BDF1, BDF2, and so on.");
  ramp = startup == "ramp";

  if (!end) {
    for (const char *name : {"Step", "Scheme", "Tolerance", "Absolute tolerance", "Smallest step",
                             "Largest step", "Stops", "Find switches", "Startup"})
      section.unused(name, "the problem is steady: End is not set");
    return;
  }
  if (*end <= start)
    section.reject("End", concat("must be later than Start, which is ", start, "."));
  // A fixed step must be resolved at all times, and the first of step control only at the start.
  constexpr double least_step_in_roundings = 25;
  if (step && *step < (tolerance ? least_relative_step * std::abs(start)
                                 : least_step_in_roundings * rounding()))
    section.reject("Step",
                   "is too small for the time to advance in double precision. Use a larger one.");
  if (smallest_step &&
      *smallest_step > std::min(step.value_or(duration()), largest_step.value_or(duration())))
    section.reject("Smallest step", "must not exceed Step or Largest step.");
  remark = stepper->check();
  if (tolerance && !stepper->properties().estimates_error)
    section.reject(
        "Tolerance",
        concat("step control is not supported with the scheme '", scheme,
               "', which has no error estimate. Use bdf or sdirk, or remove Tolerance."));
  if (!tolerance)
    section.unused("Absolute tolerance", "Tolerance is not set");
}

double TimeSettings::rounding() const {
  // Some twenty units in the last place.
  constexpr double relative_rounding = 4e-15;
  return relative_rounding * std::max(std::abs(start), std::abs(*end));
}

} // namespace saltus
