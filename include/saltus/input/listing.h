#pragma once

#include <saltus/input/document.h>

/// The declared parameters as text, grouped by subsection.
namespace saltus {

/// A parameter file that sets every default, with the descriptions as comments. Parameters that are
/// derived if unset are commented out.
std::string reference_as_prm(const Document &document);

/// Every parameter in Markdown, with a heading of level 2 and a table for each subsection.
std::string reference_as_markdown(const Document &document);

/// The problem as understood: a parameter file with every value in use. The defaults are in
/// comments, as some are derived from other values unless set.
std::string values_as_prm(const Document &document);

} // namespace saltus
