#pragma once

#include <saltus/expression/program.h>

#include <functional>
#include <map>
#include <memory>
#include <vector>

namespace saltus {

/// Expressions that are evaluated together. They are compiled when first run.
class Formulas {
public:
  explicit Formulas(std::vector<Expression> outputs = {});

  const Expression &operator[](std::size_t output) const { return outputs_[output]; }
  std::size_t size() const { return outputs_.size(); }
  const Variables &variables() const { return variables_; }
  bool uses(Variable variable) const { return variables_[static_cast<unsigned>(variable)]; }
  /// Whether `count` outputs from `first` on are identically zero.
  bool all_zero(std::size_t first, std::size_t count) const;
  bool all_zero() const { return all_zero(0, outputs_.size()); }
  /// Whether every output is the same at each point of an affine cell or face.
  bool is_uniform() const;
  const Program &program() const;

private:
  std::vector<Expression> outputs_;
  Variables variables_;
  mutable std::unique_ptr<Program> program_;
};

/// Formulas for each material or kind of face, made on first use.
template <typename Key>
class FormulaTable {
public:
  explicit FormulaTable(std::function<std::vector<Expression>(const Key &)> make)
      : make_(std::move(make)) {}

  const Formulas &operator[](const Key &key) const {
    const auto known = table_.find(key);
    return known != table_.end() ? known->second
                                 : table_.emplace(key, Formulas(make_(key))).first->second;
  }

private:
  std::function<std::vector<Expression>(const Key &)> make_;
  mutable std::map<Key, Formulas> table_;
};

} // namespace saltus
