#pragma once

#include <saltus/space/element.h>
#include <saltus/space/sweep.h>

namespace saltus {

/// Multiplies a batch's unknowns by the inverse mass matrix of the reference cell.
void apply_inverse_mass(const Element &element, Packs<> &values);

} // namespace saltus
