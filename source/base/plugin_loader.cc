#include <saltus/base/plugin_loader.h>

#include "library_file.h"
#include "registrations.h"

#include <saltus/base/log.h>
#include <saltus/base/text.h>

#include <dlfcn.h>

#include <cstdlib>
#include <map>
#include <set>

namespace saltus {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> search_path() {
  const char *value = std::getenv("SALTUS_PLUGIN_PATH");
  std::vector<fs::path> directories;
  for (const std::string &directory : split(value != nullptr ? value : "", ':'))
    if (!directory.empty())
      directories.emplace_back(directory);
  return directories;
}

/// The folder of the shipped plugins, beside the core library: as installed, or in the build tree.
fs::path shipped_directory() {
  Dl_info core{};
  if (dladdr(reinterpret_cast<void *>(&shipped_directory), &core) == 0)
    return {};
  std::error_code ignored;
  const fs::path beside = fs::canonical(core.dli_fname, ignored).parent_path();
  const fs::path installed = beside / "saltus" / "plugins";
  return fs::is_directory(installed, ignored) ? installed : beside / "plugins";
}

/// Loads a plugin library. Returns false, with nothing loaded, for a library that is no plugin.
bool load(const fs::path &file) {
  // A library registers only when first opened, so its refusals are kept for a second request.
  static std::map<fs::path, std::vector<std::string>> refusals;
  const fs::path library = fs::canonical(file);
  if (!refusals.contains(library)) {
    if (!detail::holds_plugins(library))
      return false;
    // Never closed: the registry and every plugin object point into it.
    const void *handle = nullptr;
    auto refused = detail::record_registrations(
        library, [&] { handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL); });
    if (handle == nullptr)
      throw InputError(concat("Cannot load ", library.string(), ": ", dlerror(),
                              ". Rebuild it against this Saltus, with every library it needs."));
    refusals[library] = std::move(refused);
  }
  if (!refusals[library].empty())
    throw InputError(join(refusals[library], "\n"));
  return true;
}

std::string not_a_plugin_message(const fs::path &library) {
  return library.string() + " is no Saltus plugin: it has no SALTUS_REGISTER line.";
}

void load_directory(const fs::path &directory) {
  std::error_code error;
  const fs::directory_iterator entries(directory, error);
  if (error)
    log::warning("Cannot read the plugin directory ", directory.string(), ": ", error.message(),
                 ".");
  std::set<fs::path> libraries;
  for (const fs::directory_entry &entry : entries)
    if (entry.path().extension() == ".so" && entry.is_regular_file(error))
      libraries.insert(entry.path());
  for (const fs::path &library : libraries)
    if (!load(library))
      log::warning(not_a_plugin_message(library), " It is not loaded.");
}

} // namespace

void load_default_plugins() {
  std::error_code ignored;
  if (const fs::path shipped = shipped_directory(); fs::is_directory(shipped, ignored))
    load_directory(shipped);
  for (const fs::path &directory : search_path())
    load_directory(directory);
}

void load_plugin_library(const fs::path &library, const fs::path &directory) {
  std::vector<fs::path> places = search_path();
  places.insert(places.begin(), directory.empty() ? "." : directory);
  const fs::path with_lib_and_so =
      library.parent_path() / ("lib" + library.filename().string() + ".so");
  std::error_code ignored;
  for (const fs::path &place : places)
    for (const fs::path &file : {place / library, place / with_lib_and_so})
      if (fs::is_regular_file(file, ignored)) {
        if (!load(file))
          throw InputError(not_a_plugin_message(file));
        return;
      }

  if (fs::is_directory(places.front() / library, ignored))
    throw InputError(concat(library.string(), " is a directory. Name the .so file in it."));
  const std::string searched = " in " + join({places.begin(), places.end()}, " or ");
  throw InputError(concat("There is no library ", library.string(),
                          library.is_absolute() ? "" : searched,
                          ". Build it, correct the path, or add its directory to "
                          "SALTUS_PLUGIN_PATH."));
}

} // namespace saltus
