#include <saltus/operators/face_terms.h>
#include <saltus/operators/jacobian.h>
#include <saltus/operators/stabilization.h>

namespace saltus {

Jacobian::Jacobian(const DiscreteProblem &problem, const State &state, const Options &options)
    : linearization_(problem, state, options.purpose, options.shift),
      matrix_free_(linearization_, problem.unknowns(), !options.assembled),
      constant_(problem.weak_form().traits().constant),
      fronts_(has_fronts(state) ? state.stabilization : nullptr) {
  const bool face_terms =
      options.purpose == Purpose::jacobian && problem.method().form->has_face_terms;
  if (!options.assembled && !face_terms)
    return;
  MatrixBuilder builder(problem.unknowns());
  matrix_free_.assemble(builder);
  if (face_terms && add_face_term_matrices(problem, state, builder))
    constant_ = false;
  if (fronts_ != nullptr)
    builder.hold_constant(fronts_->front_cells);
  if (options.basis)
    builder.change_basis(options.basis);
  matrix_ = builder.finish();
}

void Jacobian::vmult(Vector &result, const Vector &x) const {
  if (matrix_)
    return matrix_->vmult(result, x);
  matrix_free_.apply(result.data(), x.data());
  if (fronts_ != nullptr)
    fronts_->flatten(linearization_.problem().space(), result);
}

SparseMatrix Jacobian::restricted_to(const std::vector<std::uint32_t> &indices) const {
  if (matrix_)
    return submatrix(*matrix_, indices);
  MatrixBuilder builder(matrix_free_.unknowns());
  builder.keep_only(indices);
  matrix_free_.assemble(builder);
  if (fronts_ != nullptr)
    builder.hold_constant(fronts_->front_cells);
  return submatrix(builder.finish(), indices);
}

SparseMatrix assemble(const DiscreteProblem &problem, const State &state,
                      Jacobian::Options options) {
  options.assembled = true;
  return *Jacobian(problem, state, options).matrix();
}

SparseMatrix assemble_penalties(const DiscreteProblem &problem, Method method, const State &state,
                                Jacobian::Options options) {
  method.form = make_symmetrized_form(method.form, 0);
  method.cell_diffusion = false;
  const Problem &given = problem.problem();
  return assemble(problem.variant(given.diffusion_only(given.initial_value), std::move(method)),
                  state, std::move(options));
}

} // namespace saltus
