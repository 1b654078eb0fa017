#pragma once

#include <saltus/output/convergence_table.h>
#include <saltus/output/history.h>
#include <saltus/output/line.h>
#include <saltus/output/picture.h>
#include <saltus/output/summary.h>
#include <saltus/output/sweep_table.h>

#include <map>

namespace saltus {

/// What report.html shows. Parts that are empty are left out.
struct Report {
  /// The pictures of a field at one output time.
  struct Frame {
    double time;
    std::vector<Picture> pictures;
  };

  struct Field {
    /// Empty for the one field u.
    std::string name;
    /// The final state, as render_pictures() gives it.
    std::vector<Picture> pictures{};
    std::vector<Frame> frames{};

    std::string symbol() const { return name.empty() ? "u" : name; }
    /// What its keys in the summary begin with.
    std::string key_prefix() const { return name.empty() ? "" : "fields." + name + "."; }
    /// The title of a section about this field.
    std::string titled(const std::string &subject) const {
      return name.empty() ? subject : name + ": " + subject;
    }
  };

  std::string title;
  std::string command;
  /// The message, if the run failed.
  std::string failure{};
  /// The text of the input, as the program understood it.
  std::string parameters{};
  std::vector<std::string> warnings{};
  Summary summary{};
  int dimension = 0;
  std::vector<Field> fields{};
  /// What the pictures show, for their title.
  std::string picture_name = "Solution";
  History history{};
  std::vector<LineSamples> lines{};
  std::optional<SweepTable> sweep{};
  std::vector<std::string> probe_names{};
  std::optional<ConvergenceTable> convergence{};
  /// The time that each part of the program took.
  std::map<std::string, double> seconds{};

  /// One file with no scripts and no links.
  std::string html() const;
};

} // namespace saltus
