#pragma once

#include <saltus/app/model.h>

#include <map>
#include <string>

/// What a checkpoint must agree on with the run that goes on from it. End, the steps, the
/// tolerances, the solver and the output are no part of it.
namespace saltus {

/// What defines a problem: values as the user wrote them, by the paths of their parameters. The
/// other keys are in identity_keys.h.
using ProblemIdentity = std::map<std::string, std::string>;

/// The model's identity. It holds only the parameters that differ from their defaults, so that
/// later releases can add others. Without `is_complete` it has only what the first release stored.
ProblemIdentity identity_of(const Model &model, bool is_complete = true);

/// Throws InputError, naming the difference, unless the stored identity means the model's problem.
/// Formulas are compared by what they mean, and not by their text.
void check_same_problem(const ProblemIdentity &stored, const Model &model);

} // namespace saltus
