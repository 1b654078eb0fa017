#pragma once

#include <filesystem>

/// Libraries stay loaded until the process ends, and loading one again does nothing. InputError is
/// thrown for a duplicate plugin name and, before any of its code runs, for a library that is
/// damaged or was built for another plugin interface, deal.II version or build type.
namespace saltus {

/// Loads the shipped plugins, then every plugin library in the directories of SALTUS_PLUGIN_PATH.
void load_default_plugins();

/// Looks for a relative `library` in `directory`, then in SALTUS_PLUGIN_PATH. `NAME` also finds
/// `libNAME.so`.
void load_plugin_library(const std::filesystem::path &library,
                         const std::filesystem::path &directory = {});

} // namespace saltus
