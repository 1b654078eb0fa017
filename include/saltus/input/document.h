#pragma once

#include <saltus/input/parameters.h>
#include <saltus/input/statements.h>

#include <map>

namespace saltus {

/// A parameter as the program declared it. Values are written as in a file; empty means not set.
struct Declaration {
  SectionPath section;
  std::string name;
  std::string description{};
  /// Such as "a whole number from 1 to 8" or "one of box, ball".
  std::string accepts{};
  std::string default_value{};
  std::string value{};
  /// Whether the user gave the value.
  bool is_set = false;
  /// False if the parameter has no effect on this problem.
  bool in_use = true;
  /// Whether it belongs to a model: the pattern, such as `Boundary NAMES`, that documents
  /// subsections which users name.
  bool is_model = false;
  /// Whether, if unset, the value may follow from other parameters instead of being the default.
  bool derived_if_unset = false;
};

/// The user's input, and what the program has asked of it. Make one, pass read_root() of it to
/// every part, then call finish(). All three may be repeated.
class Document {
public:
  using Overrides = std::vector<std::string>;

  /// Reads a parameter file. Each override is `Section/Name=value`; a path in one is relative to
  /// the working directory.
  static std::shared_ptr<Document> read(const std::filesystem::path &file,
                                        const Overrides &overrides = {},
                                        const FileReader &read_file = read_parameter_file);
  /// Reads `text` as if it were the file `input.prm` of the working directory.
  static std::shared_ptr<Document> from_text(const std::string &text,
                                             const Overrides &overrides = {});
  static std::shared_ptr<Document> empty() { return from_text(""); }

  /// A copy with further overrides, of which nothing has been asked yet.
  std::shared_ptr<Document> with(const Overrides &overrides) const;

  /// Throws InputError for what the user wrote and nobody declared. Otherwise prints the warnings
  /// so far; later ones are then printed at once.
  void finish();

  const std::filesystem::path &file() const { return file_; }
  /// All parameters, in the order of their first declaration.
  const std::vector<Declaration> &declarations() const { return declarations_; }

  // What follows serves Parameters and read_root().

  /// What the user wrote, with the overrides last.
  const Statements &statements() const { return statements_; }
  /// The setting that holds, which is the last one of this name, or null.
  const Setting *setting(const SectionPath &section, const std::string &name) const;
  /// The first opening of a subsection, or null.
  const Opening *opening(const SectionPath &section) const;
  /// The declaration outside any model, or null.
  const Declaration *declaration(const SectionPath &section, const std::string &name) const;

  /// Records a parameter. A second declaration of it updates its value alone.
  void declare(const Declaration &declaration);
  /// Makes a subsection known, and those around it.
  void declare_section(const SectionPath &section);
  void mark_unused(const SectionPath &section, const std::string &name);
  void mark_derived_if_unset(const SectionPath &section, const std::string &name, bool is_model);
  /// Gives a warning, which waits for finish() if that is still to come.
  void warn(const std::string &text);

  /// Prepares `scope` for a formula of a subsection, with the variables that it may use.
  void set_scope(const SectionPath &section, const std::string &variables);

  int dimension = 2;
  /// The names in `Fields`. Empty for the one field u.
  std::vector<std::string> fields;
  /// The constants and functions of all formulas.
  Scope scope;

private:
  Document(std::filesystem::path file, const Statements &statements, const Overrides &overrides);
  void add(const Setting &setting);
  void add(const Opening &opening);
  /// Adds a setting from the command line, and opens the subsections that it needs.
  void add_override(const Setting &setting);
  void override_constant(const Setting &constant);
  void inherit_from_wider(const SectionPath &section);
  void warn_of_repeats();

  std::filesystem::path file_;
  Statements statements_;
  std::vector<Declaration> declarations_;
  /// Indices into `statements_` and `declarations_`, by input::key().
  std::map<std::string, std::size_t> setting_indices_, opening_indices_, declaration_indices_,
      model_indices_;
  std::map<std::string, SectionPath> declared_sections_;
  std::vector<std::string> deferred_warnings_;
  bool finished_ = false;
};

/// Declares the top level: loads `Plugin libraries`, evaluates `Constants`, reads `Dimension`, and
/// makes each function plugin from its subsection of `Functions`, and each `Table`.
Parameters read_root(const std::shared_ptr<Document> &document);

/// For tests: read_root() of Document::from_text().
Parameters parameters_from_text(const std::string &text);

} // namespace saltus
