#pragma once

#include <string>

/// The keys of an ProblemIdentity that are no plain parameters. All keys are in lower case, but for the
/// names of constants.
namespace saltus {

inline const std::string constant_prefix = "the constant ";
/// The subsections that name regions, a line each. Where two overlap, the later holds.
inline const std::string order_key = "the order of the subsections";
inline const std::string curves_key = "the curved geometry of the mesh file";

inline bool names_regions(const std::string &section) {
  return section.starts_with("material ") || section.starts_with("boundary ");
}

/// Whether an exact solution gives this parameter if it is not set.
inline bool is_derivable(const std::string &name) {
  return name == "source" || name == "value" || name == "initial value";
}

} // namespace saltus
