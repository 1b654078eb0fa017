#pragma once

#include <string>

/// The keys of a ProblemIdentity that are no plain parameters. All keys are in lower case, but for
/// the names of constants.
namespace saltus {

/// Stands before the name of each constant that a value uses.
inline const std::string constant_prefix = "the constant ";
/// The subsections that name regions, a line each. Where two overlap, the later holds.
inline const std::string order_key = "the order of the subsections";
/// Its value is a number that is compared up to rounding.
inline const std::string curves_key = "the curved geometry of the mesh file";

/// Whether a key or a section, in lower case, is of a Material or a Boundary.
inline bool names_regions(const std::string &section) {
  return section.starts_with("material ") || section.starts_with("boundary ");
}

/// Whether an exact solution gives this parameter if it is not set.
inline bool is_derivable(const std::string &name) {
  return name == "source" || name == "value" || name == "initial value";
}

} // namespace saltus
