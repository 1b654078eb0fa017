#include "progress_log.h"

#include <saltus/base/log.h>
#include <saltus/base/text.h>

#include <cmath>
#include <iomanip>

namespace saltus {

void ProgressLog::note(const TransientState &run) {
  constexpr double most_silent_seconds = 10;
  // Lets a step that ends on a tenth count as having reached it.
  constexpr double rounding = 1e-12;
  const Integrator &integrator = *run.integrator;
  const double done = (integrator.time() - start_) / (end_ - start_) + rounding;
  if (std::floor(10 * done) == tenths_ && since_line_.seconds() < most_silent_seconds)
    return;
  if (tenths_ < 0)
    log::line("\n      step          time   step size      unknowns   done   remaining");
  tenths_ = std::floor(10 * done);
  since_line_.restart();
  const bool can_tell = elapsed_.seconds() > 1 && done < 1;
  log::info(std::setw(10), integrator.steps(), std::setw(14), integrator.time(), std::setw(12),
            std::setprecision(3), integrator.step_size(), std::setw(14),
            format_count(run.on_mesh->system().unknown_count()), std::setw(6),
            std::floor(100 * done), "%",
            can_tell ? "   " + format_duration(elapsed_.seconds() * (1 - done) / done) : "");
}

} // namespace saltus
