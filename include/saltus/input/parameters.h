#pragma once

#include <saltus/base/error.h>
#include <saltus/base/point.h>
#include <saltus/base/registry.h>
#include <saltus/expression/expression.h>

#include <cstdint>
#include <filesystem>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace saltus {

class Document;

/// The values a number may take.
struct Range {
  double least = -std::numeric_limits<double>::infinity();
  double most = std::numeric_limits<double>::infinity();
  bool least_excluded = false;
};
constexpr Range positive{.least = 0, .least_excluded = true};
constexpr Range not_negative{.least = 0};

/// Rows of expressions, as in `2, 1; 1, 3`.
using ExpressionRows = std::vector<std::vector<Expression>>;

/// One subsection of the input. add() declares a parameter and reads it at once: the variable's
/// value on entry is the default, and is replaced if the user set one. Bad values throw InputError.
///
/// Numbers may be formulas of the constants. An empty optional stands for "not set", which users
/// may also write as `auto`. `variables` names what an expression may use: see variables_named().
class Parameters {
public:
  /// `path` names the subsection and those around it, outermost first.
  Parameters(std::shared_ptr<Document> document, std::vector<std::string> path);

  /// The dimension of space.
  int dimension() const;
  /// The names in `Fields`.
  const std::vector<std::string> &fields() const;

  using Text = const std::string &;
  void add(Text name, bool &value, Text description);
  void add(Text name, int &value, Text description, Range range = {});
  void add(Text name, unsigned &value, Text description, Range range = {});
  void add(Text name, double &value, Text description, Range range = {});
  void add(Text name, std::optional<int> &value, Text description, Range range = {});
  void add(Text name, std::optional<std::uint64_t> &value, Text description, Range range = {});
  void add(Text name, std::optional<double> &value, Text description, Range range = {});
  void add(Text name, std::vector<int> &values, Text description, Range range = {});
  void add(Text name, std::vector<double> &values, Text description, Range range = {});
  void add(Text name, std::string &value, Text description);
  /// A list of words, separated by commas.
  void add(Text name, std::vector<std::string> &values, Text description);
  /// Points separated by semicolons, each with dimension() coordinates.
  void add(Text name, std::vector<Point> &points, Text description);
  /// A path, which the user gives relative to the file that names it.
  void add(Text name, std::filesystem::path &value, Text description);

  void add(Text name, Expression &value, Text description, Text variables = "x t u");
  void add(Text name, std::optional<Expression> &value, Text description, Text variables = "x t u");
  void add(Text name, std::vector<Expression> &values, Text description, Text variables = "x t u");
  void add(Text name, ExpressionRows &rows, Text description, Text variables = "x t u");

  /// One of `choices`, in any letter case; `value` gets the spelling of `choices`.
  void add_choice(Text name, std::string &value, const std::vector<std::string> &choices,
                  Text description);
  /// Any number of `choices`, separated by commas.
  void add_choices(Text name, std::vector<std::string> &values,
                   const std::vector<std::string> &choices, Text description);

  /// Declares the choice of a plugin and the parameters of all plugins of its kind, each in the
  /// subsection of its name. Returns the chosen one, or null if `value` is no plugin but one of
  /// `other_choices`. What the user set for the others is reported as unused.
  template <typename Kind>
  std::unique_ptr<Kind> add_plugin(Text name, std::string &value, Text description,
                                   std::vector<std::string> other_choices = {}) {
    const std::vector<std::string> plugins = Registry<Kind>::names();
    other_choices.insert(other_choices.end(), plugins.begin(), plugins.end());
    add_choice(name, value, other_choices, description);
    std::unique_ptr<Kind> chosen;
    for (const std::string &plugin : plugins) {
      Parameters section = subsection(plugin);
      if (plugin == value) {
        chosen = Registry<Kind>::create(plugin, section);
      } else {
        section.declare_idle_plugin<Kind>(plugin, concat(name, " is ", value));
      }
    }
    return chosen;
  }

  /// Declares the parameters of a plugin that is not in use. Returns it, made from its defaults,
  /// or null if it rejects them.
  template <typename Kind>
  std::unique_ptr<Kind> declare_idle_plugin(Text plugin, Text reason) {
    declare_only(reason);
    try {
      return Registry<Kind>::create(plugin, *this);
    } catch (const InputError &) {
      return nullptr;
    }
  }

  /// Declares a subsection of this one.
  Parameters subsection(Text name) const;

  /// One of the subsections that users name.
  struct Named;
  /// The user's subsections `keyword NAMES`, such as `Boundary left, right`, in order.
  std::vector<Named> named_subsections(Text keyword) const;
  /// The model of the subsections `keyword NAMES`: declaring into it documents them and reads
  /// nothing.
  Parameters model_subsection(Text keyword) const;

  /// Whether the user gave the parameter a value. False also for an empty value, for `auto` as an
  /// optional's, and where in_use() is false.
  bool is_set(Text name) const;
  /// The reason given to declare_only().
  bool in_use() const { return !model_ && !unused_because_; }
  /// For messages: "heat.prm:12: Equation/Diffusion", without the file if the user did not set it.
  /// With an empty name, the place of this subsection.
  std::string place(Text name = "") const;
  /// Throws InputError with the place of the parameter.
  [[noreturn]] void reject(Text name, Text problem) const;
  /// Warns that the parameter has no effect, and why, if the user set it.
  void unused(Text name, Text reason) const;
  /// Notes that a parameter, which add() has declared, may follow from others if it is unset.
  /// Setting it even to its default then changes the problem, so the reference comments it out.
  void mark_derived_if_unset(Text name) const;
  /// From now on add() keeps the defaults, and reports what the user set as unused.
  void declare_only(Text reason);

private:
  /// What every add() does. The formats are in source/input/value_formats.h.
  template <typename Value, typename Format>
  void declare(Text name, Value &value, Text description, const Format &format);

  std::shared_ptr<Document> document_;
  std::vector<std::string> path_;
  std::optional<std::string> unused_because_;
  bool model_ = false;
};

struct Parameters::Named {
  /// The NAMES as the user wrote them, split at commas.
  std::vector<std::string> names;
  Parameters parameters;
};

/// Constructs a plugin that is a template of the dimension.
template <typename Kind, template <int> class Plugin>
std::unique_ptr<Kind> make_in_dimension(Parameters &parameters) {
  if (parameters.dimension() == 1)
    return make_plugin<Kind, Plugin<1>>(parameters);
  return parameters.dimension() == 2 ? make_plugin<Kind, Plugin<2>>(parameters)
                                     : make_plugin<Kind, Plugin<3>>(parameters);
}

} // namespace saltus
