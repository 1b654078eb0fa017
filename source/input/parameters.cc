#include <saltus/input/parameters.h>

#include "value_formats.h"

#include <saltus/input/document.h>

namespace saltus {

using namespace input;

namespace {

/// The variables that a format allows, as variables_named() takes them.
template <typename Format>
std::string variables_of(const Format &format) {
  if constexpr (requires { format.variables; })
    return format.variables;
  else if constexpr (requires { format.format; })
    return variables_of(format.format);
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

template <typename Value, typename Format>
void Parameters::declare(Text name, Value &value, Text description, const Format &format) {
  Declaration declaration{path_, name, description, format.accepts(), format.write(value)};
  declaration.value = declaration.default_value;
  declaration.in_use = in_use();
  declaration.is_model = model_;

  const Setting *setting = model_ ? nullptr : document_->setting(path_, name);
  if (has_value(setting) && unused_because_) {
    document_->warn(unused_message(place(name), *unused_because_));
  } else if (has_value(setting)) {
    const std::string variables = variables_of(format);
    document_->set_scope(path_, variables);
    const Warn warn = [&](Text text) { document_->warn(concat(place(name), ": ", text)); };
    const WrittenValue written{setting->value, setting->origin, document_->scope, warn};
    try {
      value = format.read(written);
    } catch (const InputError &error) {
      reject(name, error.what());
    }
    if constexpr (requires { value.has_value(); })
      declaration.is_set = value.has_value();
    else
      declaration.is_set = true;
    // Users know an expression by the text they gave it, not by its folded form.
    declaration.value = variables.empty() ? format.write(value) : written.formula();
  }
  document_->declare(declaration);
}

void Parameters::add(Text name, bool &value, Text description) {
  declare(name, value, description, BoolFormat{});
}

void Parameters::add(Text name, int &value, Text description, Range range) {
  declare(name, value, description, NumberFormat<int>{range});
}

void Parameters::add(Text name, unsigned &value, Text description, Range range) {
  declare(name, value, description, NumberFormat<unsigned>{range});
}

void Parameters::add(Text name, double &value, Text description, Range range) {
  declare(name, value, description, NumberFormat<double>{range});
}

void Parameters::add(Text name, std::optional<int> &value, Text description, Range range) {
  declare(name, value, description, OptionalFormat<NumberFormat<int>>{{range}});
}

void Parameters::add(Text name, std::optional<std::uint64_t> &value, Text description,
                     Range range) {
  declare(name, value, description, OptionalFormat<NumberFormat<std::uint64_t>>{{range}});
}

void Parameters::add(Text name, std::optional<double> &value, Text description, Range range) {
  declare(name, value, description, OptionalFormat<NumberFormat<double>>{{range}});
}

void Parameters::add(Text name, std::vector<int> &values, Text description, Range range) {
  declare(name, values, description, FormulaListFormat<NumberFormat<int>>{{range}});
}

void Parameters::add(Text name, std::vector<double> &values, Text description, Range range) {
  declare(name, values, description, FormulaListFormat<NumberFormat<double>>{{range}});
}

void Parameters::add(Text name, std::string &value, Text description) {
  declare(name, value, description, TextFormat{});
}

void Parameters::add(Text name, std::vector<std::string> &values, Text description) {
  declare(name, values, description, NameListFormat<TextFormat>{});
}

void Parameters::add(Text name, std::vector<Point> &points, Text description) {
  declare(name, points, description, PointListFormat{dimension()});
}

void Parameters::add(Text name, std::filesystem::path &value, Text description) {
  declare(name, value, description, PathFormat{});
}

void Parameters::add(Text name, Expression &value, Text description, Text variables) {
  declare(name, value, description, ExpressionFormat{variables});
}

void Parameters::add(Text name, std::optional<Expression> &value, Text description,
                     Text variables) {
  declare(name, value, description, OptionalFormat<ExpressionFormat>{{variables}});
}

void Parameters::add(Text name, std::vector<Expression> &values, Text description, Text variables) {
  declare(name, values, description, FormulaListFormat<ExpressionFormat>{{variables}});
}

void Parameters::add(Text name, ExpressionRows &rows, Text description, Text variables) {
  declare(name, rows, description, RowsFormat{{{variables}}});
}

void Parameters::add_choice(Text name, std::string &value, const std::vector<std::string> &choices,
                            Text description) {
  declare(name, value, description, ChoiceFormat{choices});
}

void Parameters::add_choices(Text name, std::vector<std::string> &values,
                             const std::vector<std::string> &choices, Text description) {
  declare(name, values, description, NameListFormat<ChoiceFormat>{{choices}});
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

void Parameters::mark_derived_if_unset(Text name) const {
  document_->mark_derived_if_unset(path_, name, model_);
}

void Parameters::declare_only(Text reason) {
  if (!unused_because_)
    unused_because_ = reason;
}

} // namespace saltus
