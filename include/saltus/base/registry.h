#pragma once

#include <saltus/config.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace saltus {

class Parameters;

/// What is known of a plugin of any kind.
struct PluginInfo {
  std::string kind;
  std::string name;
  std::string description;
  /// The shared library that registered it.
  std::string library;
};

/// Every registered plugin, sorted by kind and name.
std::vector<PluginInfo> registered_plugins();

/// The lower-case name of the plugin that `name` stands for: its own, unless it is an alias.
std::string original_plugin_name(const std::string &kind, const std::string &name);

namespace detail {

/// Makes a plugin and returns a pointer to its kind's base class.
using Factory = std::function<void *(Parameters &)>;

/// What a library and Saltus must agree on. Registering a plugin puts this text into the library's
/// file, where the loader finds it by the part between the \177s before any of the library runs.
constexpr const char *build_signature =
    "\177Saltus plugin\177plugin interface " SALTUS_PLUGIN_INTERFACE
    ", deal.II " SALTUS_DEAL_II_VERSION ", " SALTUS_BUILD_TYPE " build";

/// Returns whether the plugin was accepted. Never throws, as it runs while a library loads: the
/// loader reports a duplicate or invalid name.
bool register_plugin(const char *signature, const char *kind, const char *name,
                     const char *description, Factory factory) noexcept;
/// Gives a second name to a plugin that is registered already. Returns whether it was accepted.
bool register_alias(const char *kind, const char *alias, const char *name) noexcept;
/// The factory of a plugin, named in any letter case. Throws InputError, listing the known names,
/// if there is none.
const Factory &find_factory(const std::string &kind, const std::string &name);
std::vector<std::string> plugin_names(const std::string &kind);

} // namespace detail

/// The plugins of one kind: a base class with `static constexpr const char *kind`.
template <typename Kind>
struct Registry {
  /// Registers a plugin. SALTUS_REGISTER calls this.
  static bool add(const char *name, const char *description,
                  std::unique_ptr<Kind> (*make)(Parameters &)) noexcept {
    return detail::register_plugin(
        detail::build_signature, Kind::kind, name, description,
        [make](Parameters &parameters) { return static_cast<void *>(make(parameters).release()); });
  }

  /// Makes the plugin of this name, which declares and reads its parameters in `parameters`.
  static std::unique_ptr<Kind> create(const std::string &name, Parameters &parameters) {
    return std::unique_ptr<Kind>(
        static_cast<Kind *>(detail::find_factory(Kind::kind, name)(parameters)));
  }

  /// The registered names, aliases included, in alphabetical order.
  static std::vector<std::string> names() { return detail::plugin_names(Kind::kind); }
};

/// Constructs a plugin, from its parameters if it has any.
template <typename Kind, typename Plugin>
std::unique_ptr<Kind> make_plugin([[maybe_unused]] Parameters &parameters) {
  if constexpr (std::is_constructible_v<Plugin, Parameters &>)
    return std::make_unique<Plugin>(parameters);
  else
    return std::make_unique<Plugin>();
}

} // namespace saltus

#define SALTUS_JOIN_TOKENS(a, b) a##b
#define SALTUS_JOIN(a, b) SALTUS_JOIN_TOKENS(a, b)

/// Registers what `make` returns under `name`, when the library loads.
#define SALTUS_REGISTER_FACTORY(Kind, make, name, description)                                     \
  [[maybe_unused]] static const bool SALTUS_JOIN(saltus_registered_, __COUNTER__) =                \
      ::saltus::Registry<Kind>::add(name, description, make)

/// Registers `Class`, a plugin of the base class `Kind`.
#define SALTUS_REGISTER(Kind, Class, name, description)                                            \
  SALTUS_REGISTER_FACTORY(Kind, (::saltus::make_plugin<Kind, Class>), name, description)

/// Gives a second name to a plugin that is registered further up in the same file.
#define SALTUS_REGISTER_ALIAS(Kind, alias, name)                                                   \
  [[maybe_unused]] static const bool SALTUS_JOIN(saltus_registered_, __COUNTER__) =                \
      ::saltus::detail::register_alias(Kind::kind, alias, name)
