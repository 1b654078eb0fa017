#include "lists.h"
#include "names.h"
#include "values.h"

#include <saltus/base/plugin_loader.h>
#include <saltus/base/text.h>
#include <saltus/expression/function.h>
#include <saltus/input/characters.h>
#include <saltus/input/document.h>
#include <saltus/input/tables.h>

#include <algorithm>

namespace saltus {
namespace {

using namespace input;

/// Declares a parameter of the top level that has a syntax of its own, and has `use` read it.
void declare_special(const Parameters &root, Document &document, Declaration declaration,
                     const std::function<void(const Setting &)> &use) {
  if (const Setting *setting = document.setting({}, declaration.name)) {
    declaration.value = setting->value;
    declaration.is_set = !setting->value.empty();
    try {
      use(*setting);
    } catch (const InputError &error) {
      root.reject(declaration.name, error.what());
    }
  }
  document.declare(declaration);
}

void load_libraries(const Setting &setting) {
  for (const std::string &name : name_list(setting.value))
    load_plugin_library(resolved_path(name, {}), setting.origin.file.parent_path());
}

/// Whether expressions know the name already, as a variable or a constant such as pi. Names with
/// capitals are free: beside the time `t` there may be a constant `T`.
bool is_built_in(const std::string &name) {
  if (name != lower_case(name))
    return false;
  try {
    parse_expression(name, {variables_named("x t u grad n h", 3)});
    return true;
  } catch (const InputError &) {
    return false;
  }
}

void check_constant_name(const std::string &name, const Scope &scope) {
  if (!is_identifier(name))
    throw InputError(excerpt(name) + " is no name for a constant. Start with a letter, and go on "
                                     "with letters, digits and underscores.");
  if (scope.constants.contains(name))
    throw InputError(excerpt(name) + " is defined twice. Remove one.");
  if (is_built_in(name) || name == "auto")
    throw InputError(excerpt(name) + " already has a meaning in expressions. Remove the constant, "
                                     "or give it another name.");
}

void define_constants(const Setting &setting, Scope &scope) {
  const std::string text = as_comma_list(setting.value);
  for (const std::string &item : formula_list(text)) {
    const std::size_t equals = item.find('=');
    if (equals == std::string::npos)
      throw InputError(
          concat(excerpt(item), " is not of the form 'name = value'.", decimal_comma_hint(text)));
    const std::string name = trimmed(item.substr(0, equals));
    check_constant_name(name, scope);
    try {
      const double value = read_number(trimmed(item.substr(equals + 1)), scope);
      scope.constants[name] = value;
    } catch (const InputError &error) {
      throw InputError(concat("in the constant ", excerpt(name), ": ", error.what()));
    }
  }
}

/// Makes every function plugin. One that no value mentions is made from its defaults, so that it
/// cannot stop the run for want of its own parameters.
void make_functions(const Parameters &root, Document &document) {
  const std::vector<Setting> &settings = document.statements().settings;
  for (const std::string &name : Registry<Function>::names()) {
    Parameters section = root.subsection("Functions").subsection(name);
    const bool is_called = std::any_of(settings.begin(), settings.end(), [&](const Setting &each) {
      return has_word(key(each.value), key(name));
    });
    std::shared_ptr<const Function> function =
        is_called ? Registry<Function>::create(name, section)
                  : section.declare_idle_plugin<Function>(name, "no expression calls " + name);
    if (function)
      document.scope.functions[name] = std::move(function);
  }
}

void read_fields(Parameters &root, Document &document) {
  std::vector<std::string> &fields = document.fields = {};
  root.add("Fields", fields,
           "The names of coupled unknowns, each with a subsection `Field NAME`. Without, there is "
           "the one field u.");
  if (fields.size() > max_fields)
    root.reject("Fields", concat("more than ", max_fields, " fields are not supported."));
  for (const std::string &name : fields) {
    if (!is_identifier(name))
      root.reject("Fields", excerpt(name) +
                                " is no name for a field. Start with a letter, go on with "
                                "letters, digits and underscores, and separate names by commas.");
    if ((is_built_in(name) && name != "u" && name != "h") || name == "auto" ||
        document.scope.constants.contains(name))
      root.reject("Fields",
                  excerpt(name) +
                      " already has a meaning in expressions. Give the field another name.");
    if (std::ranges::count(fields, key(name), [](const std::string &other) { return key(other); }) >
        1)
      root.reject("Fields", excerpt(name) + " stands twice, and subsections do not tell capitals "
                                            "from small letters. Rename one.");
  }
}

} // namespace

void Document::set_scope(const SectionPath &section, const std::string &variables) {
  const std::string top = section.empty() ? "" : key(section[0]);
  scope.variables = variables_named(variables, dimension);
  // Only the subsections of fields and of integrals know the fields by name.
  scope.fields = top.starts_with("field ") || top.starts_with("integral ")
                     ? fields
                     : std::vector<std::string>();
  scope.own_field = -1;
  for (int field = 0; field < std::ssize(fields); ++field)
    if (top == key("Field " + fields[field]))
      scope.own_field = field;
}

Parameters read_root(const std::shared_ptr<Document> &document) {
  Parameters root(document, {});
  document->scope = {};
  declare_special(
      root, *document,
      {{},
       "Plugin libraries",
       "Shared libraries to load: relative to this file, or found in SALTUS_PLUGIN_PATH.",
       "a list, each a path"},
      load_libraries);
  declare_special(
      root, *document,
      {{},
       "Constants",
       "Usable in every expression and number, and in later constants: `a = 1, b = 2*a`. "
       "`--set Constants/a=3` changes one.",
       "a list, each name = number"},
      [&](const Setting &setting) { define_constants(setting, document->scope); });
  root.add("Dimension", document->dimension, "The dimension of space.", {1, 3});
  read_fields(root, *document);
  make_functions(root, *document);
  define_tables(root, document->scope);
  return root;
}

Parameters parameters_from_text(const std::string &text) {
  return read_root(Document::from_text(text));
}

} // namespace saltus
