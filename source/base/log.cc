#include <saltus/base/log.h>

#include <saltus/base/parallel.h>

#include <algorithm>
#include <iostream>

namespace saltus::log {
namespace {

std::vector<std::string> &given_warnings() {
  static std::vector<std::string> texts;
  return texts;
}

bool is_quiet = false;

} // namespace

void line(const std::string &text) {
  if (parallel::rank() == 0 && !is_quiet)
    std::cout << text << std::endl;
}

void item(const std::string &name, const std::string &text) {
  constexpr std::size_t name_width = 18;
  line("  " + name + std::string(name_width - std::min(name_width - 1, name.size()), ' ') + text);
}

void warn(const std::string &text) {
  auto &texts = given_warnings();
  if (std::find(texts.begin(), texts.end(), text) != texts.end())
    return;
  texts.push_back(text);
  if (parallel::rank() == 0)
    std::cerr << "Warning: " << text << std::endl;
}

const std::vector<std::string> &warnings() { return given_warnings(); }

void forget_warnings() { given_warnings().clear(); }

void set_quiet(bool quiet) { is_quiet = quiet; }

} // namespace saltus::log
