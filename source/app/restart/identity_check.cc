#include "problem_identity.h"

#include "../split_items.h"
#include "identity_keys.h"

#include <saltus/base/text.h>
#include <saltus/expression/equivalence.h>
#include <saltus/input/characters.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace saltus {
namespace {

/// Looks up the values that hold in an identity, also where it leaves them to defaults or to
/// another subsection.
class ProblemLookup {
public:
  struct Value {
    /// The key that sets it, or would.
    std::string key;
    /// Empty if it has no value.
    std::string text;
  };

  ProblemLookup(const ProblemIdentity &identity, const Model &model)
      : identity_(identity), model_(model), scope_(model.settings().document->scope) {
    scope_.variables = variables_named("x t u grad n h", 3);
    scope_.fields = model.settings().document->fields;
    scope_.own_field = -1;
    scope_.constants.clear();
    for (const auto &[key, text] : identity)
      if (key.starts_with(constant_prefix))
        scope_.constants[key.substr(constant_prefix.size())] = std::stod(text);
  }

  const Scope &scope() const { return scope_; }

  /// The value that is set, or else the parameter's default; none if it is derived from an exact
  /// solution.
  Value value(const std::string &key) const {
    if (const auto found = identity_.find(key); found != identity_.end())
      return {key, found->second};
    if (is_derived(key.substr(key.rfind('/') + 1)))
      return {key, ""};
    for (const Declaration &parameter : model_.settings().document->declarations())
      if (lower_case(join(parameter.section, "/") + (parameter.section.empty() ? "" : "/") +
                     parameter.name) == key)
        return {key, parameter.default_value};
    return {key, ""};
  }

  /// A parameter of the subsection that holds in a region; `kind` is "material" or "boundary".
  Value value(const std::string &kind, const Region &region, const std::string &name) const {
    const std::string section = section_of(kind, region);
    const std::string key = (section.empty() ? kind : section) + "/" + name;
    if (identity_.contains(key))
      return value(key);
    if (kind == "material")
      return value("equation/" + name);
    if (name == "type")
      return {key, identity_.contains("equation/exact solution") ? "dirichlet" : "neumann"};
    return {key, is_derived(name) ? "" : "0"};
  }

private:
  bool is_derived(const std::string &name) const {
    return is_derivable(name) && identity_.contains("equation/exact solution");
  }

  /// The last subsection that names the region, or else the one for `all`; empty if there is
  /// neither.
  std::string section_of(const std::string &kind, const Region &region) const {
    std::vector<std::string> sections;
    if (const auto order = identity_.find(order_key); order != identity_.end())
      sections = split(order->second, '\n');
    else
      for (const auto &[key, text] : identity_)
        sections.push_back(key.substr(0, key.rfind('/')));
    std::string named, for_the_rest;
    for (const std::string &section : sections)
      if (section.starts_with(kind + " "))
        for (const std::string &name : split_items(section.substr(kind.size()), ",")) {
          if (trimmed(name) == "all")
            for_the_rest = section;
          else if (answers_to(region, trimmed(name)))
            named = section;
        }
    return named.empty() ? for_the_rest : named;
  }

  const ProblemIdentity &identity_;
  const Model &model_;
  Scope scope_;
};

/// Compares the stored problem with the present one. Each require_same() throws InputError if a
/// parameter differs.
class ProblemComparison {
public:
  ProblemComparison(const ProblemIdentity &stored, const ProblemIdentity &current,
                    const Model &model)
      : stored_(stored, model), current_(current, model),
        dimension_(model.domain().coarse->dimension) {}

  void require_same(const std::string &key) const {
    require_same(stored_.value(key), current_.value(key));
  }
  void require_same(const std::string &kind, const Region &region, const std::string &name) const {
    require_same(stored_.value(kind, region, name), current_.value(kind, region, name));
  }

private:
  /// The entries of a value, with short forms written out.
  std::vector<std::string> entries(const ProblemLookup::Value &value) const {
    const std::string &key = value.key;
    if (key == "discretization/form")
      return {original_plugin_name(FormBase::kind, value.text)};
    std::vector<std::string> items =
        split_items(value.text, key == "mesh/generator arguments" ? ",;:" : ",;");
    if (key == "mesh/periodic")
      std::sort(items.begin(), items.end());
    if (items.size() == 1 && key.ends_with("/diffusion")) {
      items.resize(static_cast<std::size_t>(dimension_) * dimension_, "0");
      for (std::size_t i = 0; i < items.size(); i += dimension_ + 1)
        items[i] = items[0];
    } else if (items.size() == 1 && (key.starts_with("mesh/") || key.ends_with(" flux"))) {
      items.resize(dimension_, std::string(items[0]));
    }
    return items;
  }

  /// Compares as formulas, and as words if either is none.
  bool is_same_entry(const std::string &before, const std::string &now) const {
    try {
      return are_equivalent(parse_expression(before, stored_.scope()),
                            parse_expression(now, current_.scope()));
    } catch (const InputError &) {
      const auto plain = [](std::string text) {
        std::erase(text, ' ');
        return lower_case(text);
      };
      return plain(before) == plain(now);
    }
  }

  bool is_same_value(const ProblemLookup::Value &before, const ProblemLookup::Value &now) const {
    constexpr double rounding_of_curves = 1e-8;
    const std::vector<std::string> old_entries = entries(before);
    const std::vector<std::string> new_entries = entries(now);
    if (before.key == curves_key && !before.text.empty() && !now.text.empty())
      return std::abs(std::stod(before.text) - std::stod(now.text)) < rounding_of_curves;
    return std::equal(old_entries.begin(), old_entries.end(), new_entries.begin(),
                      new_entries.end(),
                      [&](const auto &a, const auto &b) { return is_same_entry(a, b); });
  }

  void require_same(const ProblemLookup::Value &before, const ProblemLookup::Value &now) const {
    if (is_same_value(before, now))
      return;
    // If a constant in the value has changed, the message names that.
    for (const auto &[name, number] : stored_.scope().constants)
      if (const auto other = current_.scope().constants.find(name);
          input::has_word(before.text, name) && other != current_.scope().constants.end() &&
          other->second != number)
        refuse(stored_.value(constant_prefix + name), current_.value(constant_prefix + name));
    refuse(before, now);
  }

  [[noreturn]] static void refuse(const ProblemLookup::Value &before,
                                  const ProblemLookup::Value &now) {
    const auto shown = [](const std::string &text) {
      return text.empty() ? "not set" : "'" + text + "'";
    };
    throw InputError(concat(
        "The checkpoint is of a different problem: ", before.key, " was ", shown(before.text),
        " and ", now.key == before.key ? "" : now.key + " ", "is now ", shown(now.text),
        ". Set it back, or run without --resume and --continue to start anew."));
  }

  ProblemLookup stored_, current_;
  int dimension_;
};

} // namespace

void check_same_problem(const ProblemIdentity &stored, const Model &model) {
  const ProblemIdentity current = identity_of(model, stored.contains(order_key));
  const ProblemComparison comparison(stored, current, model);
  // Parameters of materials and boundaries are compared region by region, as other subsections may
  // give a region the same values.
  std::set<std::string> of_materials;
  std::set<std::string> of_boundaries{"type"};
  for (const ProblemIdentity *identity : {&stored, &current})
    for (const auto &[key, text] : *identity) {
      if (names_regions(key))
        (key.starts_with("material") ? of_materials : of_boundaries)
            .insert(key.substr(key.rfind('/') + 1));
      else if (key != order_key && !key.starts_with(constant_prefix))
        comparison.require_same(key);
    }
  const CoarseMesh &mesh = *model.domain().coarse;
  for (const std::string &name : of_materials)
    for (const Region &region : mesh.materials)
      comparison.require_same("material", region, name);
  for (const std::string &name : of_boundaries)
    for (const Region &region : mesh.boundaries)
      comparison.require_same("boundary", region, name);
}

} // namespace saltus
