#include <saltus/input/parameters.h>

#include "forms.h"

#include <saltus/input/document.h>

namespace saltus {

using namespace input;

namespace {

/// The variables that a form allows, as variables_named() takes them.
template <typename Form>
std::string variables_of(const Form &form) {
  if constexpr (requires { form.variables; })
    return form.variables;
  else if constexpr (requires { form.form; })
    return variables_of(form.form);
  else
    return "";
}

bool has_value(const Setting *setting) {
  return setting != nullptr && !trimmed(unquoted(setting->value)).empty();
}

std::string unused_message(const std::string &place, const std::string &reason) {
  return concat(place, " is unused: ", reason, reason.ends_with('.') ? "" : ".");
}

} // namespace

Parameters::Parameters(std::shared_ptr<Document> document, std::vector<std::string> path)
    : document_(std::move(document)), path_(std::move(path)) {
  document_->declare_section(path_);
}

int Parameters::dimension() const { return document_->dimension; }

const std::vector<std::string> &Parameters::fields() const { return document_->fields; }

template <typename Value, typename Form>
void Parameters::declare(Text name, Value &value, Text description, const Form &form) {
  Declaration declaration{path_, name, description, form.accepts(), form.write(value)};
  declaration.value = declaration.default_value;
  declaration.in_use = in_use();
  declaration.is_model = model_;

  const Setting *setting = model_ ? nullptr : document_->setting(path_, name);
  if (has_value(setting) && unused_because_) {
    document_->warn(unused_message(place(name), *unused_because_));
  } else if (has_value(setting)) {
    const std::string variables = variables_of(form);
    document_->set_scope(path_, variables);
    const Warn warn = [&](Text text) { document_->warn(concat(place(name), ": ", text)); };
    const Given given{setting->value, setting->origin, document_->scope, warn};
    try {
      value = form.read(given);
    } catch (const InputError &error) {
      reject(name, error.what());
    }
    if constexpr (requires { value.has_value(); })
      declaration.is_set = value.has_value();
    else
      declaration.is_set = true;
    // Users know an expression by the text they gave it, not by its folded form.
    declaration.value = variables.empty() ? form.write(value) : given.formula();
  }
  document_->declare(declaration);
}

void Parameters::add(Text name, bool &value, Text description) {
  declare(name, value, description, Flag{});
}

void Parameters::add(Text name, int &value, Text description, Range range) {
  declare(name, value, description, Number<int>{range});
}

void Parameters::add(Text name, unsigned &value, Text description, Range range) {
  declare(name, value, description, Number<unsigned>{range});
}

void Parameters::add(Text name, double &value, Text description, Range range) {
  declare(name, value, description, Number<double>{range});
}

void Parameters::add(Text name, std::optional<int> &value, Text description, Range range) {
  declare(name, value, description, Optional<Number<int>>{{range}});
}

void Parameters::add(Text name, std::optional<std::uint64_t> &value, Text description,
                     Range range) {
  declare(name, value, description, Optional<Number<std::uint64_t>>{{range}});
}

void Parameters::add(Text name, std::optional<double> &value, Text description, Range range) {
  declare(name, value, description, Optional<Number<double>>{{range}});
}

void Parameters::add(Text name, std::vector<int> &values, Text description, Range range) {
  declare(name, values, description, List<Number<int>>{{range}});
}

void Parameters::add(Text name, std::vector<double> &values, Text description, Range range) {
  declare(name, values, description, List<Number<double>>{{range}});
}

void Parameters::add(Text name, std::string &value, Text description) {
  declare(name, value, description, Words{});
}

void Parameters::add(Text name, std::vector<std::string> &values, Text description) {
  declare(name, values, description, NameList<Words>{});
}

void Parameters::add(Text name, std::vector<Point> &points, Text description) {
  declare(name, points, description, Points{dimension()});
}

void Parameters::add(Text name, std::filesystem::path &value, Text description) {
  declare(name, value, description, FilePath{});
}

void Parameters::add(Text name, Expression &value, Text description, Text variables) {
  declare(name, value, description, Formula{variables});
}

void Parameters::add(Text name, std::optional<Expression> &value, Text description,
                     Text variables) {
  declare(name, value, description, Optional<Formula>{{variables}});
}

void Parameters::add(Text name, std::vector<Expression> &values, Text description, Text variables) {
  declare(name, values, description, List<Formula>{{variables}});
}

void Parameters::add(Text name, ExpressionRows &rows, Text description, Text variables) {
  declare(name, rows, description, Rows{{{variables}}});
}

void Parameters::add_choice(Text name, std::string &value, const std::vector<std::string> &choices,
                            Text description) {
  declare(name, value, description, Choice{choices});
}

void Parameters::add_choices(Text name, std::vector<std::string> &values,
                             const std::vector<std::string> &choices, Text description) {
  declare(name, values, description, NameList<Choice>{{choices}});
}

Parameters Parameters::subsection(Text name) const {
  Parameters inner(document_, child(path_, name));
  inner.unused_because_ = unused_because_;
  inner.model_ = model_;
  return inner;
}

std::vector<Parameters::Named> Parameters::named_subsections(Text keyword) const {
  std::vector<Named> found;
  if (model_)
    return found;
  const std::size_t keyword_length = split(keyword, ' ').size();
  for (const Opening &opening : document_->statements().openings) {
    if (key(parent(opening.section)) != key(path_) ||
        !key(opening.section.back()).starts_with(key(keyword) + " "))
      continue;
    std::string rest = opening.section.back();
    for (std::size_t word = 0; word < keyword_length; ++word)
      rest = first_word(rest).second;
    if (std::vector<std::string> names = name_list(rest); !names.empty())
      found.push_back({std::move(names), subsection(concat(keyword, " ", rest))});
  }
  return found;
}

Parameters Parameters::model_subsection(Text keyword) const {
  Parameters model = subsection(concat(keyword, " ", names_placeholder));
  model.model_ = true;
  return model;
}

bool Parameters::is_set(Text name) const {
  if (!in_use())
    return false;
  if (const Declaration *declaration = document_->declaration(path_, name))
    return declaration->is_set;
  return has_value(document_->setting(path_, name));
}

std::string Parameters::place(Text name) const {
  std::string text = full_name(path_, name);
  if (const Setting *setting = document_->setting(path_, name); setting != nullptr && !name.empty())
    return concat(setting->origin.text(), " ", text);
  if (const Opening *opening = document_->opening(path_); opening != nullptr && name.empty())
    return concat(opening->origin.text(), " ", text);
  return text.empty() ? document_->file().string() : text;
}

void Parameters::reject(Text name, Text problem) const {
  throw InputError(concat(place(name), ": ", problem));
}

void Parameters::unused(Text name, Text reason) const {
  if (!in_use())
    return;
  if (is_set(name))
    document_->warn(unused_message(place(name), reason));
  document_->mark_unused(path_, name);
}

void Parameters::declare_only(Text reason) {
  if (!unused_because_)
    unused_because_ = reason;
}

} // namespace saltus
