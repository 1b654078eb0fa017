#include "names.h"

#include "operations.h"
#include "variables.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/expression/function.h>

#include <algorithm>
#include <numbers>
#include <numeric>

namespace saltus::formula {
namespace {

Callable direct(Operation operation) {
  return {definition(operation).arity, false,
          [operation](Operands operands) { return make(operation, std::move(operands)); }};
}

Callable reciprocal(Operation operation) {
  return {1, false, [operation](const Operands &a) { return 1 / make(operation, a); }};
}

/// min or max of any number of arguments. A constant goes last, where it wins a tie: sqrt(max(0,
/// u)) has a finite derivative at u = 0.
Callable extremum(Operation operation) {
  return {1, true, [operation](const Operands &operands) {
            return std::accumulate(
                operands.begin() + 1, operands.end(), operands.front(),
                [operation](const Expression &a, const Expression &b) {
                  return a.constant() ? make(operation, {b, a}) : make(operation, {a, b});
                });
          }};
}

Expression sum(const Operands &a) { return std::accumulate(a.begin(), a.end(), Expression()); }
Expression average(const Operands &a) { return sum(a) / static_cast<double>(a.size()); }
Expression round_half_up(const Operands &a) { return make(Operation::floor, {a[0] + 0.5}); }

Expression modulo(const Operands &a) { return a[0] - a[1] * make(Operation::floor, {a[0] / a[1]}); }

const std::map<std::string, Callable> &built_in_functions() {
  static const auto functions = [] {
    std::map<std::string, Callable> all{
        {"ln", direct(Operation::log)},      {"pow", direct(Operation::power)},
        {"cot", reciprocal(Operation::tan)}, {"csc", reciprocal(Operation::sin)},
        {"sec", reciprocal(Operation::cos)}, {"min", extremum(Operation::min)},
        {"max", extremum(Operation::max)},   {"sum", {1, true, sum}},
        {"avg", {1, true, average}},         {"rint", {1, false, round_half_up}},
        {"mod", {2, false, modulo}}};
    for (const OperationDefinition &entry : definitions())
      if (entry.precedence == Precedence::function)
        all.emplace(entry.name, direct(entry.operation));
    return all;
  }();
  return functions;
}

std::vector<std::string> function_names(const Scope &scope) {
  std::vector<std::string> names;
  for (const auto &function : built_in_functions())
    names.push_back(function.first);
  for (const auto &function : scope.functions)
    names.push_back(function.first);
  return names;
}

bool allows(const Scope &scope, Variable variable) {
  return scope.variables[static_cast<unsigned>(variable)];
}

std::vector<std::string> variable_names(const Scope &scope) {
  if (scope.fields.empty() || !allows(scope, Variable::u))
    return names_of(scope.variables);
  std::vector<std::string> names = names_of(scope.variables & ~variables_named("u grad", 3));
  names.insert(names.end(), scope.fields.begin(), scope.fields.end());
  return names;
}

Variable variable_of_field(const Scope &scope, int field) {
  return field == scope.own_field ? Variable::u : field_variable(field);
}

/// The function dx, dy or dz, which takes a field's name and gives that component of its gradient.
Callable derivative_of_field(const Scope &scope, int axis) {
  return {1, false, [&scope, axis](const Operands &operands) -> Expression {
            const std::string name = concat("d", "xyz"[axis]);
            if (!allows(scope, Variable::x + axis))
              throw InputError(concat("'", name, "' is not available here, or in this Dimension."));
            for (int field = 0; field < std::ssize(scope.fields); ++field) {
              if (!operands[0].same_as(variable_of_field(scope, field)))
                continue;
              if (field == scope.own_field && !allows(scope, Variable::ux))
                throw InputError(concat("A field's own gradient, ", name, "(", scope.fields[field],
                                        "), may stand only in its Diffusion and Source."));
              return variable_of_field(scope, field) + (1 + axis);
            }
            throw InputError(concat("'", name, "' takes the name of a field alone, as in ", name,
                                    "(", scope.fields[0], ")."));
          }};
}

/// All names that stand for a value: variables, fields and constants.
std::vector<std::string> value_names(const Scope &scope) {
  std::vector<std::string> names = variable_names(scope);
  for (const auto &constant : scope.constants)
    names.push_back(constant.first);
  names.emplace_back("pi");
  return names;
}

bool contains_ignoring_case(const std::vector<std::string> &names, const std::string &name) {
  return std::any_of(names.begin(), names.end(), [&](const std::string &other) {
    return lower_case(other) == lower_case(name);
  });
}

/// Reads the suffix of `table'1'3`.
std::vector<std::size_t> partials_in(const std::string &suffix, std::size_t arity) {
  // Each order doubles the cost of central differences, and loses digits.
  constexpr std::size_t max_order = 4;
  std::vector<std::size_t> partials;
  std::istringstream stream(suffix);
  for (std::size_t k = 0; stream.get() == '\'';) {
    if (!(stream >> k) || k < 1 || k > arity || partials.size() == max_order)
      throw InputError(concat("A derivative names up to ", max_order,
                              " arguments by their numbers, here from 1 to ", arity, "."));
    partials.push_back(k - 1);
  }
  std::sort(partials.begin(), partials.end());
  return partials;
}

} // namespace

Expression look_up_value(const std::string &name, const Scope &scope) {
  if (const auto constant = scope.constants.find(name); constant != scope.constants.end())
    return constant->second;
  const auto field = std::ranges::find(scope.fields, name);
  if (field != scope.fields.end() && allows(scope, Variable::u))
    return variable_of_field(scope, static_cast<int>(field - scope.fields.begin()));
  if (field != scope.fields.end())
    throw InputError(
        concat("The field '", name,
               "' is not available here: this value must not depend on the solution."));
  const std::string lower = lower_case(name);
  if (lower == "pi" || lower == "_pi")
    return std::numbers::pi;
  if (lower == "_e")
    return std::numbers::e;

  const auto variable = find_variable(lower);
  if (!scope.fields.empty() && variable >= Variable::u && variable <= Variable::uz)
    throw InputError(concat("With Fields, there is no '", name, "'. Write a field's name, as in ",
                            scope.fields[0], " or dx(", scope.fields[0], ")."));
  if (variable && allows(scope, *variable))
    return *variable;
  if (variable && *variable <= Variable::t && !contains_ignoring_case(value_names(scope), name))
    throw InputError(concat("The variable '", name, "' is not available here. ",
                            scope.variables.any()
                                ? concat("Available: ", join(variable_names(scope)), ".")
                                : "The value must be a constant."));
  if (contains_ignoring_case(function_names(scope), name))
    throw InputError(concat("The function '", name, "' needs brackets: write ", name, "(...)."));
  if (name == "e")
    throw InputError("Unknown name 'e'. Write exp(x) for e^x, and 1e-3 without spaces.");
  throw InputError(concat("Unknown name '", name, "'.", suggestion(name, value_names(scope)),
                          " Known here: ", join(value_names(scope)), "."));
}

Callable look_up_function(const std::string &name, const Scope &scope) {
  const std::string stem = name.substr(0, name.find('\''));
  const std::string lower = lower_case(stem);
  const auto built_in = built_in_functions().find(lower);
  for (const auto &plugin : scope.functions) {
    if (lower_case(plugin.first) != lower)
      continue;
    // Plugins named mod are older than the built-in one.
    if (built_in != built_in_functions().end() && lower != "mod")
      throw InputError(concat("'", stem, "' is both built in and a plugin. Rename the plugin."));
    const std::size_t arity = plugin.second->arity();
    if (arity > Function::max_arity)
      throw InputError(concat("The plugin '", stem, "' takes ", arity,
                              " arguments, but the limit is ", Function::max_arity, "."));
    const Callee callee{plugin.second, plugin.first, partials_in(name.substr(stem.size()), arity)};
    return {arity, false,
            [callee](Operands operands) { return make_call(callee, std::move(operands)); }};
  }

  if (built_in != built_in_functions().end() && stem == name)
    return built_in->second;
  if (!scope.fields.empty() && (lower == "dx" || lower == "dy" || lower == "dz"))
    return derivative_of_field(scope, lower[1] - 'x');
  if (lower == "rand" || lower == "rand_seed")
    throw InputError(concat("'", name,
                            "' is not supported: a formula must give the same value each time and "
                            "on every rank. Write a function plugin that hashes the position."));
  if (contains_ignoring_case(value_names(scope), name))
    throw InputError(
        concat("'", name, "' is not a function. To multiply, write ", name, "*(...)."));
  throw InputError(
      concat("Unknown function '", name, "'.", suggestion(name, function_names(scope))));
}

} // namespace saltus::formula

bool saltus::is_function_name(const std::string &name, const Scope &scope) {
  return formula::contains_ignoring_case(formula::function_names(scope), name);
}
