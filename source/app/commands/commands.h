#pragma once

#include "command_line.h"
#include "../run/output_writer.h"

/// The commands that read a parameter file. All are collective.
namespace saltus {

void run_command(const Settings &settings, OutputWriter &writer, StartMode start);
void converge_command(const Settings &settings, OutputWriter &writer, StartMode start);
void analyze_command(const Settings &settings, OutputWriter &writer, StartMode start);
/// Each of `variations` is NAME=VALUES. The file alone may lack what they give, so this adds the
/// first combination that makes valid settings. Throws InputError if none does.
std::shared_ptr<Document> with_first_valid_values(const std::shared_ptr<Document> &document,
                                                  const std::vector<std::string> &variations);
void sweep_command(const Settings &settings, const std::vector<std::string> &variations,
                   OutputWriter &writer, StartMode start);
void check_command(const Settings &settings);

} // namespace saltus
