#pragma once

#include <saltus/expression/interval.h>

#include <vector>

/// Functions of u that are made from a law: a coefficient or flux as a function of u, and perhaps
/// of position and time. Each is a formula where one is known, and otherwise a table that is right
/// to about 12 digits, also across narrow peaks and jumps. They are fixed only up to a term without
/// u. `values` are typical ones of u.
namespace saltus {

/// The integral of a law over u. Its derivative is the law itself.
Expression antiderivative(const Expression &law, const Interval &values);

/// The total variation in u: it rises wherever the law changes, and by as much. If the law is a sum
/// of several functions of u with coefficients that vary, it is the sum of their variations.
Expression total_variation(const Expression &law, const Interval &values);

} // namespace saltus
