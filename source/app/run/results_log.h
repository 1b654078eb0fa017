#pragma once

#include <saltus/output/report.h>

#include <filesystem>

namespace saltus {

/// Logs the closing lines of a command: the main entries of the finished summary, the cost, and
/// the output directory.
void log_results(const Report &report, const std::filesystem::path &directory);

} // namespace saltus
