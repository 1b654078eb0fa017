#pragma once

#include <saltus/app/model.h>

/// What a checkpoint must agree on with the run that goes on from it. End, the steps, the
/// tolerances, the solver and the output are no part of it.
namespace saltus {

/// Values as the user wrote them, by the names of their parameters.
using ProblemIdentity = std::map<std::string, std::string>;

/// Holds the parameters that differ from their defaults, so that later releases can add others.
/// Without `is_complete` it has only what the first release stored.
ProblemIdentity identity_of(const Model &model, bool is_complete = true);

/// Throws InputError, naming the difference, unless the stored identity means the model's problem.
void check_same_problem(const ProblemIdentity &stored, const Model &model);

} // namespace saltus
