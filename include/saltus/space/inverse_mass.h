#pragma once

#include <saltus/space/element.h>
#include <saltus/space/sweep.h>

namespace saltus {

/// Multiplies a batch's unknowns by the inverse mass matrix of the reference cell, by sum
/// factorization on hypercubes. Pointers into `values` do not stay valid.
void apply_inverse_mass(const Element &element, Packs<> &values);

} // namespace saltus
