// Reads a file from its end to its start, through the C++ wrapper. Usage: backwards FILE
#include <filesystem>
#include <iostream>
#include <pagecast/pagecast.hpp>
#include <vector>

int main(int argc, char** argv) try {
  const pagecast::File file(argc > 1 ? argv[1] : "");
  std::vector<std::byte> buffer(4096);
  std::vector<pagecast::Range> order;
  for (uint64_t blocks = (std::filesystem::file_size(argv[1]) + buffer.size() - 1) / buffer.size();
       blocks > 0; --blocks)
    order.push_back({(blocks - 1) * buffer.size(), buffer.size()});

  file.hint_sequence(order);
  for (const pagecast::Range& range : order) file.read(buffer, static_cast<off_t>(range.offset));
  std::cout << file.stats().cache_bytes << " bytes from the cache, " << file.stats().kernel_bytes
            << " from the kernel\n";
  return 0;
} catch (const std::exception& error) {
  std::cerr << "backwards: " << error.what() << '\n';
  return 1;
}
