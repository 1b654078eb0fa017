#include <saltus/output/encoding.h>

#include <saltus/base/error.h>

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <zlib.h>

#include <algorithm>
#include <new>

namespace saltus {

std::string base64(std::string_view bytes) {
  namespace iterators = boost::archive::iterators;
  using Encoder = iterators::base64_from_binary<iterators::transform_width<const char *, 6, 8>>;
  // Three bytes make four characters. What the last group leaves unwritten is the padding.
  std::string text((bytes.size() + 2) / 3 * 4, '=');
  std::copy(Encoder(bytes.data()), Encoder(bytes.data() + bytes.size()), text.data());
  return text;
}

std::string zlib_compressed(std::string_view bytes) {
  uLongf size = compressBound(bytes.size());
  std::string result(size, '\0');
  if (compress2(reinterpret_cast<Bytef *>(result.data()), &size,
                reinterpret_cast<const Bytef *>(bytes.data()), bytes.size(), Z_BEST_SPEED) != Z_OK)
    throw std::bad_alloc();
  result.resize(size);
  return result;
}

std::string xml_escaped(std::string_view text) {
  std::string result;
  for (const char c : text)
    if (std::string_view("<>&\"'").find(c) != std::string_view::npos)
      result += concat("&#", int{c}, ";");
    else
      result += c;
  return result;
}

} // namespace saltus
