#pragma once

#include "command_line.h"
#include "recorder.h"

/// The commands that read a parameter file. All are collective.
namespace saltus {

void run_command(const Settings &settings, Recorder &recorder, Start start);
void converge_command(const Settings &settings, Recorder &recorder, Start start);
void analyze_command(const Settings &settings, Recorder &recorder, Start start);
/// Each of `variations` is NAME=VALUES. The file alone may lack what they give, so this adds the
/// first combination that makes valid settings. Throws InputError if none does.
std::shared_ptr<Document> with_first_valid_values(const std::shared_ptr<Document> &document,
                                                  const std::vector<std::string> &variations);
void sweep_command(const Settings &settings, const std::vector<std::string> &variations,
                   Recorder &recorder, Start start);
void check_command(const Settings &settings);

} // namespace saltus
