#include "command_line.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>

#include <algorithm>
#include <filesystem>

namespace saltus {

const char *const usage_text =
    R"(Saltus solves nonlinear diffusion-convection-reaction and obstacle problems.

Usage:
  saltus [run] FILE.prm              Solve the problem.
  saltus converge FILE.prm           Solve on a sequence of refinements; print errors and rates.
  saltus analyze FILE.prm            Compute stability quantities of the discretization.
  saltus sweep --vary k=1,2 FILE.prm Solve for each value of a constant or a Section/Name, and with
                                     several --vary for each combination.
  saltus check FILE.prm              Validate, and print the problem as understood.
  saltus plugins [FILE.prm]          List the plugins.
  saltus parameters [--markdown]     Print every parameter with its default and description.
  saltus new-plugin KIND NAME        Write a plugin project into ./NAME:
                                     a form, dealii-form or time stepper (time).
  saltus --help, --version

  --set 'Section/Name=value'         Override a parameter, or Constants/NAME. May be repeated.
  --resume                           Go on from the newest whole checkpoint.
  --continue                         The same, but start if there is none: for job scripts.

Every solving command runs under mpirun. Exit status: 0 success, 1 the run failed, 2 bad input.)";

namespace {

struct Command {
  const char *name;
  std::size_t least_arguments;
  std::size_t most_arguments;
  /// As the message on usage shows them.
  const char *arguments;
};

const std::vector<Command> commands{{"run", 1, 1, "FILE.prm"},
                                    {"converge", 1, 1, "FILE.prm"},
                                    {"analyze", 1, 1, "FILE.prm"},
                                    {"sweep", 1, 1, "--vary NAME=1,2,3 FILE.prm"},
                                    {"check", 1, 1, "FILE.prm"},
                                    {"plugins", 0, 1, "[FILE.prm]"},
                                    {"parameters", 0, 1, "[--markdown]"},
                                    {"new-plugin", 2, 2, "form|dealii-form|time NAME"}};

/// Takes the command off the arguments; a file alone means `run`.
const Command &take_command(std::vector<std::string> &arguments) {
  if (arguments.empty())
    throw InputError(concat("No parameter file is given.\n\n", usage_text));
  const std::string word = lower_case(arguments[0]);
  std::vector<std::string> names;
  for (const Command &command : commands) {
    if (word == command.name) {
      arguments.erase(arguments.begin());
      return command;
    }
    names.emplace_back(command.name);
  }
  std::error_code error;
  if (word.find_first_of("./") == std::string::npos &&
      !std::filesystem::exists(arguments[0], error))
    throw InputError(concat("'", arguments[0], "' is no command and no file.",
                            suggestion(word, names), " The commands are ", join(names), "."));
  return commands[0];
}

} // namespace

CommandLine::CommandLine(const std::vector<std::string> &words) {
  for (auto word = words.begin(); word != words.end(); ++word) {
    if (*word == "--help" || *word == "-h" || *word == "--version" ||
        (*word == "help" && word == words.begin())) {
      command = *word == "--version" ? "version" : "help";
      return;
    }
    if (*word == "--set" && word + 1 == words.end())
      throw InputError("--set needs a value, as in --set 'Mesh/Refinements=3'.");
    if (*word == "--vary" && word + 1 == words.end())
      throw InputError("--vary needs a name and values, as in --vary k=1,2,4.");
    if (*word == "--vary")
      variations.push_back(*++word);
    else if (word->starts_with("--vary="))
      variations.push_back(word->substr(word->find('=') + 1));
    else if (*word == "--set")
      overrides.push_back(*++word);
    else if (word->starts_with("--set="))
      overrides.push_back(word->substr(word->find('=') + 1));
    else if (*word == "--resume")
      start = StartMode::resume;
    else if (*word == "--continue")
      start = StartMode::resume_if_possible;
    else if (*word == "--markdown")
      markdown = true;
    else if (word->starts_with("-"))
      throw InputError(concat("There is no option ", *word, ".",
                              suggestion(*word, {"--set", "--vary", "--resume", "--continue",
                                                 "--markdown", "--help", "--version"}),
                              " See saltus --help."));
    else
      arguments.push_back(*word);
  }
  const Command &chosen = take_command(arguments);
  command = chosen.name;
  if (arguments.size() < chosen.least_arguments || arguments.size() > chosen.most_arguments)
    throw InputError(concat("Usage: saltus ", command, " ", chosen.arguments,
                            arguments.size() > chosen.most_arguments
                                ? ". Put quotes around a path or a --set value that has spaces."
                                : ""));
  if (start != StartMode::anew && !solves())
    throw InputError(
        "--resume and --continue are supported only by run, converge, analyze and sweep.");
  if (variations.empty() == (command == "sweep"))
    throw InputError("sweep and --vary go together, as in saltus sweep --vary k=1,2,4 FILE.prm.");
  if (markdown && command != "parameters")
    throw InputError("--markdown is supported only by `saltus parameters`.");
}

} // namespace saltus
