#include "../run/run.h"
#include "commands.h"

namespace saltus {

void run_command(const Settings &settings, OutputWriter &writer, StartMode start) {
  const Model model(settings);
  Restart restart(settings.output.directory, start);
  Outcome outcome = solve(model, &writer, restart);
  writer.report().summary = outcome.summary;
  writer.report().history = std::move(outcome.history);
  writer.write_lines(outcome.on_mesh->space(), outcome.u);
  writer.show(outcome.on_mesh->space(), outcome.u);
  writer.finish();
}

} // namespace saltus
