#pragma once

#include <array>

namespace saltus {

/// A position or a direction. Coordinates beyond the problem's dimension are zero.
using Point = std::array<double, 3>;

} // namespace saltus
