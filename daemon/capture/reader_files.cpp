#include "capture/reader_files.hpp"

#include "protocol/control.hpp"

namespace pagecast {

ReaderFiles::Opened ReaderFiles::open(uint32_t process, const NamedFile& named) {
  constexpr size_t kMostOpenFiles = 256;
  if (open_files_ >= kMostOpenFiles) forget();
  const auto [known, is_new] = readers_.try_emplace(process, static_cast<pid_t>(process));
  Reader& reader = known->second;
  if (auto traced = is_new ? TracedProcess::of(static_cast<pid_t>(process)) : std::nullopt) {
    reader.traced = std::make_shared<TracedProcess>(std::move(*traced));
    open_files_ += protocol::kProofs.size();
  }
  if (!reader.traced) return {};
  auto& file = reader.files[named.volume];
  if (!file) {
    file =
        std::make_shared<UniqueFd>(reader.traced->open(named.path, &named.seen, reader.opener).fd.release());
    ++open_files_;
  }
  return {reader.traced, *file ? file : nullptr};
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
