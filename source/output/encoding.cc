#include <saltus/output/encoding.h>

#include <saltus/base/error.h>

#include <boost/beast/core/detail/base64.hpp>
#include <zlib.h>

namespace saltus {

std::string base64(std::string_view bytes) {
  namespace code = boost::beast::detail::base64;
  std::string text(code::encoded_size(bytes.size()), ' ');
  code::encode(text.data(), bytes.data(), bytes.size());
  return text;
}

std::string deflated(std::string_view bytes) {
  uLongf size = compressBound(bytes.size());
  std::string result(size, '\0');
  if (compress2(reinterpret_cast<Bytef *>(result.data()), &size,
                reinterpret_cast<const Bytef *>(bytes.data()), bytes.size(), Z_BEST_SPEED) != Z_OK)
    throw std::bad_alloc();
  result.resize(size);
  return result;
}

std::string escaped(std::string_view text) {
  std::string result;
  for (const char c : text)
    if (std::string_view("<>&\"'").find(c) != std::string_view::npos)
      result += concat("&#", int{c}, ";");
    else
      result += c;
  return result;
}

} // namespace saltus
