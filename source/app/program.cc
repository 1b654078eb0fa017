#include "commands/command_line.h"
#include "commands/commands.h"

#include <saltus/app/new_plugin.h>
#include <saltus/app/program.h>
#include <saltus/base/failure.h>
#include <saltus/base/plugin_loader.h>
#include <saltus/base/signals.h>
#include <saltus/base/text.h>
#include <saltus/config.h>
#include <saltus/input/listing.h>

namespace saltus {
namespace {

void list_plugins() {
  std::string kind;
  for (const PluginInfo &plugin : registered_plugins()) {
    if (std::exchange(kind, plugin.kind) != plugin.kind)
      log::line(kind + ":");
    log::item(plugin.name, plugin.description);
    log::item("", plugin.library);
  }
}

void list_parameters(const std::shared_ptr<Document> &document, bool markdown) {
  const Settings settings(document);
  const std::string heading =
      "# Parameters\n\nThis page is the output of `saltus parameters --markdown`.\n\n";
  std::string text =
      markdown ? heading + reference_as_markdown(*document) : reference_as_prm(*document);
  text.erase(text.find_last_not_of('\n') + 1);
  log::line(text);
}

/// What must outlive a failure, to record it.
struct Invocation {
  std::optional<StopSignals> signals;
  std::optional<Settings> settings;
  std::optional<OutputWriter> writer;
};

/// Reads the input, and hands over to the command.
void execute(const CommandLine &line, Invocation &invocation) {
  if (line.solves())
    invocation.signals.emplace();
  hold_stop_signals(false);
  if (line.command == "help")
    return log::line(usage_text);
  if (line.command == "version")
    return log::line("Saltus " SALTUS_VERSION " (deal.II " SALTUS_DEAL_II_VERSION
                     ", plugin interface " SALTUS_PLUGIN_INTERFACE ")");
  load_default_plugins();
  if (line.command == "new-plugin")
    return write_plugin_project(line.arguments[0], line.arguments[1]);

  auto document = line.arguments.empty() ? Document::from_text("", line.overrides)
                                         : Document::read(line.arguments[0], line.overrides);
  if (line.command == "parameters")
    return list_parameters(document, line.markdown);
  if (line.command == "plugins") {
    read_root(document);
    return list_plugins();
  }
  const auto is_of_output = [](const Setting &setting) {
    return !setting.section.empty() && lower_case(setting.section[0]) == "output";
  };
  if (const auto &all = document->statements().settings;
      std::all_of(all.begin(), all.end(), is_of_output))
    log::warning(line.arguments[0], " describes no problem, so all data are zero.");
  if (line.command == "sweep")
    document = with_first_valid_values(document, line.variations);
  const Settings &settings = invocation.settings.emplace(document);
  if (line.command == "check")
    return check_command(settings);

  log::info("Saltus " SALTUS_VERSION ": ", line.command, " ", line.arguments[0], "\n");
  OutputWriter &writer = invocation.writer.emplace(settings, line.command);
  if (line.start != StartMode::anew)
    writer.claim();
  if (line.command == "converge")
    converge_command(settings, writer, line.start);
  else if (line.command == "sweep")
    sweep_command(settings, line.variations, writer, line.start);
  else if (line.command == "analyze")
    analyze_command(settings, writer, line.start);
  else
    run_command(settings, writer, line.start);
}

} // namespace

int run_program(int argc, char **argv) {
  // MPI and PETSc set handlers of their own while they start.
  hold_stop_signals(true);
  keep_freed_memory();
  const std::vector<std::string> words(argv + 1, argv + argc);
  Invocation invocation;
  const auto body = [&] {
    execute(CommandLine(words), invocation);
    return 0;
  };
  const int status = run_guarded(argc, argv, body, [&](const std::string &message) {
    if (invocation.writer)
      invocation.writer->fail(message);
  });
  pass_on_keyboard_interrupt();
  // The work is done, and a late signal must not make it look failed.
  hold_stop_signals(true);
  return status;
}

} // namespace saltus
