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

struct Table {
  /// By kind and lower-case name.
  std::map<std::pair<std::string, std::string>, Entry> entries;
  std::string loading = the_program;
  std::vector<std::string> refusals;
};

Table &table() {
  static Table instance;
  return instance;
}

} // namespace

std::vector<PluginInfo> registered_plugins() {
  std::vector<PluginInfo> plugins;
  for (const auto &[key, entry] : table().entries)
    plugins.push_back(entry.info);
  return plugins;
}

std::string original_plugin_name(const std::string &kind, const std::string &name) {
  const auto found = table().entries.find({kind, lower_case(name)});
  return found == table().entries.end() || found->second.original.empty() ? lower_case(name)
                                                                          : found->second.original;
}

namespace detail {

// The signature is passed only so that no linker drops it from the caller's file.
bool register_plugin(const char * /*signature*/, const char *kind, const char *name,
                     const char *description, Factory factory) noexcept {
  Table &known = table();
  const std::string word = name;
  if (word.empty() || word != trimmed(word) || word.find_first_of(",/#=") != std::string::npos) {
    known.refusals.push_back(concat(known.loading, " registers a ", kind, " as '", name,
                                    "', which no input file could name. Use letters, digits, "
                                    "hyphens and underscores."));
    return false;
  }
  const auto [found, is_new] = known.entries.try_emplace(
      {kind, lower_case(word)},
      Entry{{kind, name, description, known.loading}, std::move(factory)});
  if (!is_new)
    known.refusals.push_back(concat("The ", kind, " '", name, "' is registered twice: by ",
                                    found->second.info.library, " and by ", known.loading,
                                    ". Rename one, or load only one of the libraries."));
  return is_new;
}

bool register_alias(const char *kind, const char *alias, const char *name) noexcept {
  auto &entries = table().entries;
  const auto original = entries.find({kind, lower_case(name)});
  if (original == entries.end() ||
      !register_plugin("", kind, alias, concat("Another name for ", name, ".").c_str(),
                       original->second.factory))
    return false;
  entries[{kind, lower_case(alias)}].original = lower_case(name);
  return true;
}

const Factory &find_factory(const std::string &kind, const std::string &name) {
  const auto found = table().entries.find({kind, lower_case(name)});
  if (found != table().entries.end())
    return found->second.factory;
  const std::vector<std::string> names = plugin_names(kind);
  throw InputError(
      concat("There is no ", kind, " '", name, "'.", suggestion(name, names),
             names.empty() ? " None is loaded." : " Loaded are: " + join(names) + "."));
}

std::vector<std::string> plugin_names(const std::string &kind) {
  std::vector<std::string> names;
  for (const auto &[key, entry] : table().entries)
    if (entry.info.kind == kind)
      names.push_back(entry.info.name);
  return names;
}

std::vector<std::string> record_registrations(const std::string &library,
                                              const std::function<void()> &load) {
  table().refusals.clear();
  table().loading = library;
  load();
  table().loading = the_program;
  return std::exchange(table().refusals, {});
}

} // namespace detail
} // namespace saltus
