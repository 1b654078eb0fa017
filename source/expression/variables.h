#pragma once

#include <saltus/expression/expression.h>

#include <string>
#include <vector>

namespace saltus::formula {

std::string name_of(Variable variable);
/// The variable of this name, in lower case.
std::optional<Variable> find_variable(const std::string &name);
std::vector<std::string> names_of(const Variables &variables);

} // namespace saltus::formula
