#pragma once

#include <saltus/output/postprocessor.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <filesystem>

namespace saltus {

/// The solution at one time as deal.II objects, for VectorTools, DataOut and the like. They hold
/// during one call of evaluate(). The element is discontinuous, also for the continuous form.
template <int dim>
struct DealIISolution {
  /// Collective.
  explicit DealIISolution(const SolutionView &solution);

  double time;
  const dealii::Mapping<dim> &mapping;
  const dealii::DoFHandler<dim> &dofs;
  /// The nodal values, with those of the ghost cells.
  dealii::LinearAlgebra::distributed::Vector<double> vector;
  /// Where the run writes its files.
  std::filesystem::path directory;
};

/// A postprocessor that works on deal.II objects.
template <int dim>
class DealIIPostprocessor : public Postprocessor {
public:
  /// Returns named numbers, as Postprocessor::evaluate() does. Called on all ranks.
  virtual std::map<std::string, double> process(const DealIISolution<dim> &solution) const = 0;

  std::map<std::string, double> evaluate(const SolutionView &solution) const final {
    return process(DealIISolution<dim>(solution));
  }
  bool needs_view() const final { return true; }
};

} // namespace saltus

/// Registers a class template derived from saltus::DealIIPostprocessor<dim>.
#define SALTUS_REGISTER_DEALII_POSTPROCESSOR(Class, name, description)                             \
  SALTUS_REGISTER_FACTORY(::saltus::Postprocessor,                                                 \
                          (::saltus::make_in_dimension<::saltus::Postprocessor, Class>), name,     \
                          description)
