#pragma once

#include <saltus/adaptivity/adaptivity_settings.h>
#include <saltus/analysis/integrals.h>
#include <saltus/input/document.h>
#include <saltus/mesh/mesh_settings.h>
#include <saltus/operators/discretization_settings.h>
#include <saltus/output/line.h>
#include <saltus/output/postprocessor.h>
#include <saltus/problem/system_settings.h>
#include <saltus/solvers/solver_settings.h>
#include <saltus/time/time_settings.h>

namespace saltus {

/// The subsections `Output`, `Integral` and `Line`.
struct OutputSettings {
  /// `input` is the parameter file, after which the directory is named by default.
  OutputSettings(const Parameters &root, const std::filesystem::path &input);

  Parameters section;
  std::filesystem::path directory;
  /// Whether frames are written.
  bool vtu = true;
  bool linear_cells = false;
  /// The simulated time between frames.
  std::optional<double> interval;
  std::vector<Point> probes;
  std::vector<IntegralSettings> integrals;
  std::vector<Line> lines;
  /// In time steps; positive if set.
  std::optional<int> checkpoint_interval;
  bool report = true;
  bool picture = false;
  std::vector<std::unique_ptr<Postprocessor>> postprocessors;
};

/// The `Convergence` and `Analysis` subsections.
struct StudySettings {
  explicit StudySettings(const Parameters &root);

  Parameters convergence;
  std::string refine = "space";
  int levels = 4;
  /// What `saltus analyze` computes.
  std::vector<std::string> quantities{"inf-sup", "condition", "minimal-penalty"};
};

/// All that the input says. Making this finds every mistake that needs no mesh.
struct Settings {
  explicit Settings(const std::shared_ptr<Document> &input);

  std::shared_ptr<Document> document;
  Parameters root;
  MeshSettings mesh;
  SystemSettings problem;
  DiscretizationSettings discretization;
  TimeSettings time;
  AdaptivitySettings adaptivity;
  SolverSettings solver;
  OutputSettings output;
  StudySettings study;
};

} // namespace saltus
