#pragma once

#include <saltus/input/document.h>

namespace saltus::input {

/// Throws InputError that lists the undeclared subsections and parameters, each with a guess at
/// what was meant. `sections` holds the declared subsections by key.
void reject_unknown_names(const Document &document,
                          const std::map<std::string, SectionPath> &sections);

} // namespace saltus::input
