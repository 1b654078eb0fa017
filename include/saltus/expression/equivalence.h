#pragma once

#include <saltus/expression/expression.h>

namespace saltus {

/// Whether two formulas differ only in the order and grouping of sums and products, in writing a
/// product as a power, and in the rounding of their numbers. If not, they may still be equal.
bool are_equivalent(const Expression &a, const Expression &b);

} // namespace saltus
