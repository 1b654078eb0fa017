#include <saltus/app/new_plugin.h>
#include <saltus/base/error.h>
#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/base/registry.h>

#include <boost/algorithm/string/case_conv.hpp>
#include <boost/algorithm/string/predicate.hpp>
#include <boost/algorithm/string/replace.hpp>
#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>
#include <string_view>

namespace saltus {
namespace {

namespace fs = std::filesystem;
using Texts = std::map<std::string, std::string>;

/// The files of the directory plugin_kit, by name.
const Texts &templates() {
  static const Texts files{
#include <plugin_kit.inc>
  };
  return files;
}

/// The name becomes a directory, a file, a CMake target, a class and a choice in a .prm file.
void check_name(const std::string &name) {
  constexpr std::size_t longest = 64;
  const auto allowed = [](unsigned char c) { return std::isalnum(c) || c == '-' || c == '_'; };
  if (name.empty() || name.size() > longest || !std::isalpha(static_cast<unsigned char>(name[0])) ||
      !std::all_of(name.begin(), name.end(), allowed))
    throw InputError(concat("'", name, "' cannot name a plugin. Start with a letter and use up to ",
                            longest,
                            " letters, digits, hyphens and underscores, as in my-method."));

  constexpr std::array reserved{
      "all",  "auto",    "clean",   "default_target", "depend",     "edit_cache",    "test",
      "help", "install", "package", "package_source", "preinstall", "rebuild_cache", "Makefile"};
  for (const std::string_view word : reserved)
    if (boost::iequals(name, word))
      throw InputError(concat("'", name, "' has a meaning of its own to CMake or Saltus. Choose ",
                              "another name, such as my-", name, "."));

  for (const PluginInfo &plugin : registered_plugins())
    if (boost::iequals(name, plugin.name))
      throw InputError(concat("There is already a plugin '", plugin.name, "', in ", plugin.library,
                              ". Choose another name, such as my-", name, "."));
}

/// "my-method" gives "MyMethod".
std::string class_name(const std::string &name) {
  std::string result;
  bool starts_word = true;
  for (const unsigned char c : name) {
    if (std::isalnum(c))
      result += static_cast<char>(starts_word ? std::toupper(c) : std::tolower(c));
    starts_word = !std::isalnum(c);
  }
  return result;
}

/// Where SaltusConfig.cmake is: beside the core library in a build tree, below it once installed.
fs::path package_directory() {
  Dl_info library{};
  if (dladdr(&templates(), &library) == 0)
    throw RunError("Cannot find out where Saltus is installed.");
  const fs::path directory = fs::canonical(library.dli_fname).parent_path();
  return fs::exists(directory / "SaltusConfig.cmake") ? directory : directory / "cmake" / "Saltus";
}

std::string escaped_for_cmake(std::string text) {
  for (const std::string special : {"\\", "\"", "$"})
    boost::replace_all(text, special, "\\" + special);
  return text;
}

void write_filled_in(const fs::path &path, std::string text, const Texts &values) {
  for (const auto &[placeholder, value] : values)
    boost::replace_all(text, placeholder, value);
  std::ofstream file(path);
  file << text;
  file.close();
  if (!file)
    throw RunError(concat("Cannot write ", path.string(), ": ", std::strerror(errno), "."));
}

} // namespace

void write_plugin_project(const std::string &kind, const std::string &name) {
  const std::string prefix = boost::to_lower_copy(kind);
  if (prefix != "form" && prefix != "dealii-form" && prefix != "time")
    throw InputError(
        concat("'", kind, "' is no kind of plugin project. Choose form, dealii-form or time."));
  check_name(name);
  if (parallel::rank() != 0)
    return;

  const bool is_form = prefix != "time";
  // @RATE@ is the least rate of convergence that the test of the project accepts.
  const Texts values{{"@CLASS@", class_name(name)},
                     {"@KIND@", is_form ? "form" : "time stepper"},
                     {"@OPTIONS@", prefix == "dealii-form" ? " DEAL_II" : ""},
                     {"@NAME@", name},
                     {"@PACKAGE_DIRECTORY@", escaped_for_cmake(package_directory())},
                     {"@RATE@", is_form ? "2.8" : "1.8"}};
  const Texts template_of_file{{name + ".cc", prefix + ".cc.in"},
                               {name + ".prm", prefix + ".prm.in"},
                               {"CMakeLists.txt", "CMakeLists.txt.in"},
                               {"README.md", "README.md.in"},
                               {"convergence_test.cmake", "convergence_test.cmake.in"}};

  const fs::path directory = name;
  std::error_code error;
  if (fs::exists(fs::symlink_status(directory, error)))
    throw InputError(concat("./", name, " already exists. Move it away, or choose another name."));
  if (!fs::create_directory(directory, error))
    throw RunError(concat("Cannot create ./", name, ": ", error.message(), "."));
  try {
    for (const auto &[file, source] : template_of_file)
      write_filled_in(directory / file, templates().at(source), values);
  } catch (const RunError &) {
    fs::remove_all(directory, error);
    throw;
  }

  log::info("Wrote ./", name, "; the method is in ", name, ".cc. To build and test it:\n\n  cd ",
            name, "\n  cmake -S . -B build && cmake --build build && ctest --test-dir build");
}

} // namespace saltus
