#pragma once

#include "../run/output_writer.h"
#include "command_line.h"

/// The commands that read a parameter file. All are collective.
namespace saltus {

/// `saltus run`: solves the problem once.
void run_command(const Settings &settings, OutputWriter &writer, StartMode start);
/// `saltus converge`: solves on a sequence of refinements, and tabulates errors and rates.
void converge_command(const Settings &settings, OutputWriter &writer, StartMode start);
/// `saltus analyze`: computes stability quantities of the form at the initial value.
void analyze_command(const Settings &settings, OutputWriter &writer, StartMode start);
/// `saltus sweep`: one run for each combination of the `variations`, each of which is NAME=VALUES.
void sweep_command(const Settings &settings, const std::vector<std::string> &variations,
                   OutputWriter &writer, StartMode start);
/// `saltus check`: sets up all that a run would, and solves nothing.
void check_command(const Settings &settings);

/// The file of a sweep may lack what the `variations` give, so this adds the first combination that
/// makes valid settings. Throws InputError if none does.
std::shared_ptr<Document> with_first_valid_values(const std::shared_ptr<Document> &document,
                                                  const std::vector<std::string> &variations);

} // namespace saltus
