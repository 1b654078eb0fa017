#pragma once

#include "recorder.h"

/// The commands that read a parameter file. All are collective.
namespace saltus {

void run_command(const Settings &settings, Recorder &recorder, bool resume);
void converge_command(const Settings &settings, Recorder &recorder);
void analyze_command(const Settings &settings, Recorder &recorder);
void check_command(const Settings &settings);

} // namespace saltus
