#include "capture/reader_files.hpp"

#include "protocol/control.hpp"

namespace pagecast {

ReaderFiles::Opened ReaderFiles::open(uint32_t process, uint32_t volume, const std::string& path) {
  constexpr size_t kMostOpenFiles = 256;
  if (open_files_ >= kMostOpenFiles) forget();
  const auto [known, is_new] = readers_.try_emplace(process);
  Reader& reader = known->second;
  if (auto bystander = is_new ? Bystander::of(static_cast<pid_t>(process)) : std::nullopt) {
    reader.bystander = std::make_shared<Bystander>(std::move(*bystander));
    open_files_ += protocol::kProofs.size();
  }
  if (!reader.bystander) return {};
  auto& file = reader.files[volume];
  if (!file) {
    file = std::make_shared<UniqueFd>(reader.bystander->open(path));
    ++open_files_;
  }
  return {reader.bystander, *file ? file : nullptr};
}

void ReaderFiles::forget_if_old() {
  if (coarse_now() - forgot_at_ > kSecond) forget();
}

void ReaderFiles::forget() {
  readers_.clear();
  open_files_ = 0;
  forgot_at_ = coarse_now();
}

}  // namespace pagecast
