#pragma once

#include <saltus/expression/expression.h>

#include <string>
#include <vector>

namespace saltus::formula {

/// "x", "ux" and so on; the nameless slots and the fields are "extra0", "extra1" and so on.
std::string name_of(Variable variable);
/// The variable of this name, in lower case.
std::optional<Variable> find_variable(const std::string &name);
std::vector<std::string> names_of(const Variables &variables);

} // namespace saltus::formula
