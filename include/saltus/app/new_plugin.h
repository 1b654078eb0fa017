#pragma once

#include <string>

namespace saltus {

/// Writes the directory `./name`: a project for a plugin of `kind` "form" or "time" that builds
/// against this Saltus and passes its test as it is. Logs the next steps. Only rank 0 writes.
///
/// Throws InputError for another kind, a name that is unusable or belongs to a loaded plugin, and a
/// directory that exists.
void write_plugin_project(const std::string &kind, const std::string &name);

} // namespace saltus
