#include "variables.h"

#include <array>
#include <sstream>
#include <stdexcept>

namespace saltus {
namespace formula {

std::string name_of(Variable variable) {
  static constexpr std::array names{"x",  "y",  "z", "u", "ux",   "uy",   "uz",        "nx",
                                    "ny", "nz", "h", "t", "step", "rate", "relaxation"};
  static_assert(names.size() == static_cast<std::size_t>(Variable::extra));
  const auto index = static_cast<std::size_t>(variable);
  return index < names.size() ? names[index] : "extra" + std::to_string(index - names.size());
}

std::optional<Variable> find_variable(const std::string &name) {
  for (unsigned index = 0; index < variable_count; ++index)
    if (name_of(Variable{index}) == name)
      return Variable{index};
  return std::nullopt;
}

std::vector<std::string> names_of(const Variables &variables) {
  std::vector<std::string> names;
  for (unsigned index = 0; index < variable_count; ++index)
    if (variables[index])
      names.push_back(name_of(Variable{index}));
  return names;
}

} // namespace formula

Variables variables_of_field(int field) {
  return Variables((1U << variables_per_field) - 1) << static_cast<unsigned>(field_variable(field));
}

Variables variables_named(const std::string &names, int dimension) {
  Variables variables;
  const auto add = [&](Variable first, int count) {
    for (int i = 0; i < count; ++i)
      variables.set(static_cast<unsigned>(first + i));
  };
  std::istringstream words(names);
  for (std::string word; words >> word;) {
    if (word == "x")
      add(Variable::x, dimension);
    else if (word == "grad")
      add(Variable::ux, dimension);
    else if (word == "n")
      add(Variable::nx, dimension);
    else if (const auto variable = formula::find_variable(word))
      add(*variable, 1);
    else
      throw std::invalid_argument("No variable is named '" + word + "'.");
  }
  return variables;
}

} // namespace saltus
