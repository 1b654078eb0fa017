#include "node.h"

#include <saltus/expression/table.h>

#include <boost/container_hash/hash.hpp>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <mutex>
#include <unordered_map>
#include <unordered_set>

namespace saltus::formula {
namespace {

std::uint64_t bits(double value) { return std::bit_cast<std::uint64_t>(value); }

std::size_t hash_of(const Node &node) {
  std::size_t hash = std::hash<double>{}(node.value);
  boost::hash_combine(hash, node.operation);
  boost::hash_combine(hash, node.variable);
  boost::hash_combine(hash, node.callee.partials);
  for (const Expression &operand : node.operands)
    boost::hash_combine(hash, operand.node().get());
  return hash;
}

bool equal(const Node &a, const Node &b) {
  return a.operation == b.operation && bits(a.value) == bits(b.value) && a.variable == b.variable &&
         a.callee == b.callee &&
         std::equal(a.operands.begin(), a.operands.end(), b.operands.begin(), b.operands.end(),
                    std::mem_fn(&Expression::same_as));
}

/// Whether the node's own operation can jump from one point to the next, its operands aside.
bool makes_jump(const Node &node) {
  switch (node.operation) {
  case Operation::less:
  case Operation::less_equal:
  case Operation::equal:
  case Operation::not_equal:
  case Operation::both:
  case Operation::either:
  case Operation::sign:
  case Operation::floor:
  case Operation::ceil:
  case Operation::round:
  case Operation::atan2:
    return varies(node.variables);
  case Operation::choose:
    return varies(node.operands[0].variables());
  case Operation::call:
    if (const Table *data = table_of(node))
      return varies(node.variables) &&
             (data->interpolation() == Interpolation::step || !node.callee.partials.empty() ||
              data->outside() == Outside::periodic);
    return (node.variables & variables_named("x", 3)).any();
  default:
    return false;
  }
}

/// Whether the node's own operation can turn finite operands into infinity or NaN.
bool makes_singularity(const Node &node) {
  switch (node.operation) {
  case Operation::constant:
    return !std::isfinite(node.value);
  case Operation::divide:
    return node.operands[1].constant().value_or(0) == 0;
  case Operation::power: {
    const double exponent = node.operands[1].constant().value_or(-1);
    return exponent < 0 || exponent != std::floor(exponent);
  }
  case Operation::call:
  case Operation::sqrt:
  case Operation::log:
  case Operation::log2:
  case Operation::log10:
  case Operation::asin:
  case Operation::acos:
  case Operation::acosh:
  case Operation::atanh:
    return true;
  default:
    return false;
  }
}

void deduce_properties(Node &node) {
  if (node.operation == Operation::variable)
    node.variables.set(static_cast<unsigned>(node.variable));
  for (const Expression &operand : node.operands) {
    node.variables |= operand.node()->variables;
    node.may_jump |= operand.node()->may_jump;
    node.may_be_singular |= operand.node()->may_be_singular;
  }
  node.may_jump = node.may_jump || makes_jump(node);
  node.may_be_singular = node.may_be_singular || makes_singularity(node);
}

/// All living nodes, by hash.
struct LivingNodes {
  struct Entry {
    const Node *node;
    std::weak_ptr<const Node> owner;
  };
  std::mutex mutex;
  std::unordered_multimap<std::size_t, Entry> entries;
};

/// Never destroyed: static expressions may outlive any static table.
LivingNodes &living_nodes() {
  static auto *const instance = new LivingNodes;
  return *instance;
}

void forget(const Node *node) {
  const std::lock_guard lock(living_nodes().mutex);
  const auto range = living_nodes().entries.equal_range(node->hash);
  const auto entry = std::find_if(range.first, range.second,
                                  [node](const auto &other) { return other.second.node == node; });
  if (entry != range.second)
    living_nodes().entries.erase(entry);
}

/// The deleter of nodes. The operands that die with a node are queued and deleted in a loop, as
/// recursion would overflow the stack on a deep formula.
void release(const Node *node) {
  thread_local std::vector<const Node *> *dying = nullptr;
  forget(node);
  if (dying != nullptr) {
    dying->push_back(node);
    return;
  }
  std::vector<const Node *> queue{node};
  dying = &queue;
  while (!queue.empty()) {
    const Node *next = queue.back();
    queue.pop_back();
    delete next;
  }
  dying = nullptr;
}

} // namespace

const Table *table_of(const Node &node) {
  return dynamic_cast<const Table *>(node.callee.function.get());
}

bool varies(Variables variables) {
  for (Variable uniform = Variable::t; is_uniform(uniform); uniform = uniform + 1)
    variables.reset(static_cast<unsigned>(uniform));
  return variables.any();
}

Expression intern(Node node) {
  node.hash = hash_of(node);
  deduce_properties(node);
  // Made before the lock is taken, as its deleter takes the lock too.
  const std::shared_ptr<const Node> fresh(new Node(std::move(node)), release);

  const std::lock_guard lock(living_nodes().mutex);
  const auto range = living_nodes().entries.equal_range(fresh->hash);
  for (auto entry = range.first; entry != range.second; ++entry)
    if (equal(*entry->second.node, *fresh))
      if (auto known = entry->second.owner.lock())
        return Expression(std::move(known));
  living_nodes().entries.emplace(fresh->hash, LivingNodes::Entry{fresh.get(), fresh});
  return Expression(fresh);
}

std::vector<Expression> terms_of(const std::vector<Expression> &roots,
                                 const std::function<bool(const Node &)> &wanted) {
  std::vector<Expression> terms;
  std::unordered_set<const Node *> seen;
  // Each term on the way down, with the number of its operands that are done.
  std::vector<std::pair<const Expression *, std::size_t>> path;
  const auto enter = [&](const Expression &term) {
    if (wanted(*term.node()) && seen.insert(term.node().get()).second)
      path.emplace_back(&term, 0);
  };
  for (const Expression &root : roots) {
    enter(root);
    while (!path.empty()) {
      auto &[term, done] = path.back();
      if (done < term->node()->operands.size()) {
        enter(term->node()->operands[done++]);
      } else {
        terms.push_back(*term);
        path.pop_back();
      }
    }
  }
  return terms;
}

std::vector<Expression> all_terms_of(const std::vector<Expression> &roots) {
  return terms_of(roots, [](const Node &) { return true; });
}

std::vector<Expression> terms_depending_on(const std::vector<Expression> &roots,
                                           Variable variable) {
  return terms_of(roots, [variable](const Node &node) {
    return node.variables[static_cast<unsigned>(variable)];
  });
}

std::vector<Expression> transform(const std::vector<Expression> &roots, const Variables &variables,
                                  const RewriteRule &rule,
                                  const std::optional<Expression> &others) {
  std::unordered_map<const Node *, Expression> images;
  const auto images_of = [&](const std::vector<Expression> &terms) {
    std::vector<Expression> result;
    result.reserve(terms.size());
    for (const Expression &term : terms) {
      const auto image = images.find(term.node().get());
      result.push_back(image != images.end() ? image->second : others.value_or(term));
    }
    return result;
  };
  const auto affected = [&](const Node &node) { return (node.variables & variables).any(); };
  for (const Expression &term : terms_of(roots, affected))
    images.emplace(term.node().get(), rule(term, images_of(term.node()->operands)));
  return images_of(roots);
}

Expression rebuild(const Expression &term, Operands operands) {
  const Node &node = *term.node();
  if (operands.empty())
    return term;
  if (node.operation == Operation::call)
    return make_call(node.callee, std::move(operands));
  return make(node.operation, std::move(operands));
}

Expression replace_term(const Expression &root, const Expression &term,
                        const Expression &replacement) {
  const auto rule = [&](const Expression &each, Operands images) {
    return each.same_as(term) ? replacement : rebuild(each, std::move(images));
  };
  return transform({root}, term.variables(), rule).front();
}

} // namespace saltus::formula
