#pragma once

#include "command_line.h"
#include "recorder.h"

/// The commands that read a parameter file. All are collective.
namespace saltus {

void run_command(const Settings &settings, Recorder &recorder, Start start);
void converge_command(const Settings &settings, Recorder &recorder, Start start);
void analyze_command(const Settings &settings, Recorder &recorder, Start start);
void check_command(const Settings &settings);

} // namespace saltus
