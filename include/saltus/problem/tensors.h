#pragma once

#include <saltus/expression/expression.h>

#include <array>

/// Vectors and tensors whose entries are expressions. Entries beyond the dimension are zero.
namespace saltus {

using VectorExpression = std::array<Expression, 3>;
/// Row by row.
using TensorExpression = std::array<VectorExpression, 3>;

Expression dot(const VectorExpression &a, const VectorExpression &b);
VectorExpression operator*(const TensorExpression &matrix, const VectorExpression &vector);
TensorExpression transposed(const TensorExpression &matrix);
TensorExpression times_identity(const Expression &scalar, int dimension);
/// The vector of the variables `first`, `first + 1`, ..., one for each direction.
VectorExpression components(Variable first, int dimension);
/// The derivatives by x, y and z.
VectorExpression gradient(const Expression &function);
/// Replaces u and its gradient by those of `solution`, a function of position and time.
Expression at_solution(const Expression &expression, const Expression &solution);

/// Whether a tensor is a multiple of the identity, term by term.
bool is_isotropic(const TensorExpression &tensor, int dimension);
/// The trace over the dimension.
Expression mean_diagonal(const TensorExpression &tensor, int dimension);
/// The least principal minor of the symmetric part, in the units of an entry. It is negative where
/// that part is not positive semidefinite.
Expression least_minor(const TensorExpression &tensor, int dimension);

} // namespace saltus
