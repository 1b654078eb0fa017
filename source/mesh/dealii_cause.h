#pragma once

#include <string>

namespace saltus {

/// The message of a failure as a short clause, without the place in deal.II's source.
inline std::string dealii_cause(std::string message) {
  if (const std::size_t end = message.find("): ");
      message.starts_with("deal.II stopped") && end != std::string::npos)
    message.erase(0, end + 3);
  // deal.II's own texts for these are long, and meant for programmers.
  if (message.starts_with("An input/output error"))
    return "it ends early, or has sections or a layout that GridIn does not expect";
  if (message.starts_with("You are trying to use functionality"))
    return "it has elements of a kind, or in an order, that deal.II does not take";
  if (message.find(" does not match the pattern") != std::string::npos)
    return "an argument is of the wrong kind, or a point has not one coordinate for each dimension";
  constexpr std::size_t longest = 300;
  if (message.size() > longest)
    message.replace(longest, std::string::npos, " [...]");
  if (message.ends_with('.'))
    message.pop_back();
  return message;
}

} // namespace saltus
