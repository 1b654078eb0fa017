#pragma once

#include "node.h"

#include <string>

namespace saltus::formula {

/// A function that a text can call.
struct Callable {
  std::size_t arity;
  /// Whether it takes more arguments too.
  bool variadic;
  std::function<Expression(Operands)> apply;
};

// Both functions throw InputError, with advice but without the place in the text.

/// The constant or variable of this name.
Expression look_up_value(const std::string &name, const Scope &scope);
/// The function of this name. `table'2` is the derivative of a plugin by its second argument.
Callable look_up_function(const std::string &name, const Scope &scope);

} // namespace saltus::formula
