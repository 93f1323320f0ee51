// One client misuses the protocol while another reads. The other must still be served from the cache.

#include <sys/eventfd.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <list>

#include "base/random.hpp"
#include "common/packet.hpp"
#include "support/bare_client.hpp"

namespace pagecast::test {
namespace {

using protocol::AccessEvent;

class Misbehaving : public Rig {
 protected:
  static constexpr uint64_t kCache = 32 * kMiB;

  void SetUp() override {
    Rig::SetUp();
    if (IsSkipped()) return;
    start(kCache, {"--log-level", "error"}, [] {
      const rlimit usual{1024, 1024};
      setrlimit(RLIMIT_NOFILE, &usual);
    });
    // Sparse, and twice the cache.
    theirs = make_file(kPage);
    std::filesystem::resize_file(theirs.path, 2 * kCache);
    their_fd = open_file(theirs.path, O_RDONLY);
  }

  /// Runs `mischief` in another process. It calls its argument once it is under way, and never returns.
  void expect_no_harm_from(const std::function<void(const std::function<void()>&)>& mischief) {
    const Sample ours = make_file(8 * kMiB);
    const UniqueFd begun(eventfd(0, EFD_CLOEXEC));
    ChildProcess other([&] { return mischief([&] { eventfd_write(begun.get(), 1); }), 1; });
    ASSERT_TRUE(wait_readable(begun.get(), 60 * kSecond));
    const File file(ours.path);
    std::vector<Range> order = shuffled(ours.pages());
    order.resize(300);
    EXPECT_TRUE(reads_right(file, ours, order));
    EXPECT_EQ(file.stats().kernel_reads, 0) << text("/kernel_reads");
    EXPECT_LE(count("/used"), kCache);
    EXPECT_TRUE(other.running());
  }

  void expect_no_harm_from_flood_of(AccessEvent event) {
    expect_no_harm_from([&](const auto& begun) {
      BareClient client(socket());
      event.handle = static_cast<protocol::Handle>(client.open(their_fd.get()).handle);
      client.channel().lanes_in_use = 1;
      for (uint64_t page = 0; page < kCache / kPage; page += 256)
        client.channel().lanes[0].events.push(
            {.kind = AccessEvent::Kind::demand, .handle = event.handle, .first = page, .count = 256});
      for (;; usleep(1000)) {
        client.flood(event);
        begun();
        event.first = (event.first + event.count) % (2 * kCache / kPage);
      }
    });
  }

  Sample theirs;
  UniqueFd their_fd;
};

/// Small values half the time, since those get past the first checks.
void scribble(protocol::Channel& channel, Random& random) {
  const auto number = [&] { return random.next() >> (random.chance(0.5) ? 62 : random.below(64)); };
  const auto handle = [&] { return static_cast<protocol::Handle>(random.chance(0.8) ? 0 : number()); };
  channel.lanes_in_use = random.next();
  protocol::Lane& lane = channel.lanes[random.below(protocol::kLanes)];
  for (AccessEvent& event : lane.events.items) {
    event = {static_cast<AccessEvent::Kind>(random.below(7)),
             static_cast<uint8_t>(number()),
             handle(),
             static_cast<uint16_t>(number()),
             static_cast<uint16_t>(number()),
             number(),
             number(),
             number()};
  }
  for (protocol::HintedRead& read : channel.sequence.items) read = {number(), number(), handle()};
  for (auto* word : {&lane.events.head, &lane.events.tail, &channel.sequence.head, &channel.sequence.tail,
                     lane.hits.data(), lane.hit_latency.data(), channel.kernel_reads[0].data(),
                     &channel.sequence_strays}) {
    *word = number();
  }
  protocol::SteeringEvents& steered = channel.steering_events[random.below(protocol::kLanes)];
  for (protocol::SteeringEvent& event : steered.items) {
    event = {number(),
             static_cast<Nanos>(number()),
             static_cast<uint32_t>(number()),
             static_cast<uint32_t>(number()),
             static_cast<uint32_t>(number()),
             static_cast<uint16_t>(number()),
             static_cast<uint16_t>(number())};
  }
  for (auto* word : {&steered.head, &steered.tail, &channel.advice.head, &channel.advice.tail,
                     &channel.drops.head, &channel.drops.tail})
    *word = number();
  for (protocol::Ticket& ticket : channel.tickets) ticket.word = static_cast<uint32_t>(number());
}

TEST_F(Misbehaving, GarbageInTheRings) {
  expect_no_harm_from([&](const auto& begun) {
    BareClient client(socket());
    client.open(their_fd.get());
    Random random(1);
    for (int round = 0;; ++round, usleep(1000)) {
      scribble(client.channel(), random);
      client.send({.kind = protocol::Request::Kind::wake});
      if (round == 200) begun();
    }
  });
}

TEST_F(Misbehaving, AFloodOfClientSideReads) {
  expect_no_harm_from_flood_of({.kind = AccessEvent::Kind::client_side_read, .count = 256});
}

TEST_F(Misbehaving, AFloodOfLargeHits) {
  expect_no_harm_from_flood_of({.kind = AccessEvent::Kind::hit, .count = 256});
}

TEST_F(Misbehaving, AFloodOfDemandsThatAreNeverCollected) {
  expect_no_harm_from_flood_of({.kind = AccessEvent::Kind::demand, .count = 256});
}

TEST_F(Misbehaving, AFloodOfPrefetchRequests) {
  expect_no_harm_from_flood_of({.kind = AccessEvent::Kind::will_need, .count = 1 << 30});
}

TEST_F(Misbehaving, AFloodOfDiscards) {
  expect_no_harm_from_flood_of({.kind = AccessEvent::Kind::done_with, .count = 1 << 30});
}

TEST_F(Misbehaving, AnEndlessSequence) {
  expect_no_harm_from([&](const auto& begun) {
    const File file = File::from_descriptor(their_fd.get());
    const std::vector<Range> sequence(20'000, {0, 2 * kCache});
    for (;; file.cancel_sequence()) {
      file.hint_sequence(sequence);
      begun();
      usleep(20'000);
    }
  });
}

TEST_F(Misbehaving, RepliesThatAreNeverRead) {
  expect_no_harm_from([&](const auto& begun) {
    for (Random random(1);; usleep(1000)) {
      const BareClient client(socket());
      const auto kind = random.chance(0.5) ? protocol::Request::Kind::status : protocol::Request::Kind::open;
      while (client.send({.kind = kind}, {their_fd.get()}) || errno == EAGAIN) sched_yield();
      begun();
    }
  });
}

TEST_F(Misbehaving, AFloodOfConnections) {
  expect_no_harm_from([&](const auto& begun) {
    raise_to_hard_limit(RLIMIT_NOFILE);
    std::list<BareClient> clients;
    std::vector<UniqueFd> silent;
    for (int i = 0; i < 1500; ++i) {
      clients.emplace_back(socket(), false);
      silent.push_back(connect_to(socket()));
    }
    begun();
    pause();
  });
}

TEST_F(Misbehaving, AnotherUserWhoTakesAllTheConnectionsAndFilesThatItCan) {
  SKIP_UNLESS_ROOT();
  raise_to_hard_limit(RLIMIT_NOFILE);
  std::vector<UniqueFd> many(1000);
  for (size_t i = 0; i < many.size(); ++i)
    many[i] = open_file(files() / std::to_string(i), O_RDONLY | O_CREAT);
  expect_no_harm_from([&](const auto& begun) {
    become(kNobody);
    BareClient client(socket());
    for (const UniqueFd& fd : many) client.open(fd.get());
    std::list<ChildProcess> crowd;
    for (int process = 0; process < 100; ++process) {
      const UniqueFd done(eventfd(0, 0));
      crowd.emplace_back([&] {
        std::list<BareClient> clients;
        for (int i = 0; i < 12; ++i) clients.emplace_back(socket(), i % 2 == 0);
        eventfd_write(done.get(), 1);
        return pause();
      });
      wait_readable(done.get(), 60 * kSecond);
    }
    begun();
    pause();
  });
}

TEST_F(Misbehaving, NoDescriptorOrAccessEventGetsAByteOfAFileThatItCannotOpen) {
  SKIP_UNLESS_ROOT();
  const Sample secret = make_file(kMiB);
  chmod(secret.path.c_str(), 0600);
  std::array wrong = {open_file(secret.path, O_PATH), open_file(files().path(), O_RDONLY),
                      UniqueFd(eventfd(0, 0)), open_file(secret.path, O_WRONLY)};
  const auto try_everything = [&] {
    become(kNobody);
    BareClient client(socket());
    for (const UniqueFd& fd : wrong) EXPECT_TRUE(!fd || !client.open(fd.get()).has_handle());
    client.open(their_fd.get());
    client.channel().lanes_in_use = 1;
    auto& ring = client.channel().lanes[0].events;
    for (protocol::Handle number = 0; number < 8; ++number) {
      for (const auto kind : {AccessEvent::Kind::demand, AccessEvent::Kind::will_need}) {
        ring.push({.kind = kind, .handle = number, .count = 1});
        ring.push({.kind = kind, .first = page_id(number, 0), .count = 1});
      }
    }
    client.send({.kind = protocol::Request::Kind::wake});
    EXPECT_TRUE(eventually([&] { return client.can_see(theirs) && ring.backlog() == 0; }));
    EXPECT_FALSE(client.can_see(secret));
  };
  EXPECT_TRUE(holds_in_child(try_everything));
  wrong.back().reset();
  const File file(secret.path);
  ASSERT_TRUE(reads_right(file, secret, 0, secret.size));
  ASSERT_EQ(file.stats().kernel_reads, 0);
  EXPECT_TRUE(holds_in_child(try_everything));
}

}  // namespace
}  // namespace pagecast::test
