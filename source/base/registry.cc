#include <saltus/base/registry.h>

#include "registrations.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>

#include <map>
#include <utility>

namespace saltus {
namespace {

struct Entry {
  PluginInfo info;
  detail::Factory factory;
  /// If this is an alias, the lower-case name that it stands for.
  std::string original{};
};

constexpr const char *the_program = "the program itself";

struct PluginTable {
  /// By kind and lower-case name.
  std::map<std::pair<std::string, std::string>, Entry> entries;
  /// The library that new plugins are credited to.
  std::string loading_library = the_program;
  /// A message for each registration of that library that was refused.
  std::vector<std::string> refusals;
};

/// Made on first use, as plugins register during static initialization.
PluginTable &plugin_table() {
  static PluginTable instance;
  return instance;
}

} // namespace

std::vector<PluginInfo> registered_plugins() {
  std::vector<PluginInfo> plugins;
  for (const auto &[key, entry] : plugin_table().entries)
    plugins.push_back(entry.info);
  return plugins;
}

std::string original_plugin_name(const std::string &kind, const std::string &name) {
  const auto found = plugin_table().entries.find({kind, lower_case(name)});
  return found == plugin_table().entries.end() || found->second.original.empty()
             ? lower_case(name)
             : found->second.original;
}

namespace detail {

// The signature is passed only so that no linker drops it from the caller's file.
bool register_plugin(const char * /*signature*/, const char *kind, const char *name,
                     const char *description, Factory factory) noexcept {
  PluginTable &known = plugin_table();
  const std::string word = name;
  if (word.empty() || word != trimmed(word) || word.find_first_of(",/#=") != std::string::npos) {
    known.refusals.push_back(concat(known.loading_library, " registers a ", kind, " as '", name,
                                    "', which no input file could name. Use letters, digits, "
                                    "hyphens and underscores."));
    return false;
  }
  const auto [found, is_new] = known.entries.try_emplace(
      {kind, lower_case(word)},
      Entry{{kind, name, description, known.loading_library}, std::move(factory)});
  if (!is_new)
    known.refusals.push_back(concat("The ", kind, " '", name, "' is registered twice: by ",
                                    found->second.info.library, " and by ", known.loading_library,
                                    ". Rename one, or load only one of the libraries."));
  return is_new;
}

bool register_alias(const char *kind, const char *alias, const char *name) noexcept {
  auto &entries = plugin_table().entries;
  const auto original = entries.find({kind, lower_case(name)});
  if (original == entries.end() ||
      !register_plugin("", kind, alias, concat("Another name for ", name, ".").c_str(),
                       original->second.factory))
    return false;
  entries[{kind, lower_case(alias)}].original = lower_case(name);
  return true;
}

const Factory &find_factory(const std::string &kind, const std::string &name) {
  const auto found = plugin_table().entries.find({kind, lower_case(name)});
  if (found != plugin_table().entries.end())
    return found->second.factory;
  const std::vector<std::string> names = plugin_names(kind);
  throw InputError(
      concat("There is no ", kind, " '", name, "'.", suggestion(name, names),
             names.empty() ? " None is loaded." : " Loaded are: " + join(names) + "."));
}

std::vector<std::string> plugin_names(const std::string &kind) {
  std::vector<std::string> names;
  for (const auto &[key, entry] : plugin_table().entries)
    if (entry.info.kind == kind)
      names.push_back(entry.info.name);
  return names;
}

std::vector<std::string> record_registrations(const std::string &library,
                                              const std::function<void()> &load) {
  plugin_table().refusals.clear();
  plugin_table().loading_library = library;
  load();
  plugin_table().loading_library = the_program;
  return std::exchange(plugin_table().refusals, {});
}

} // namespace detail
} // namespace saltus
