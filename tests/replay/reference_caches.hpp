#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <set>
#include <vector>

/// Slow, plain versions of the classic algorithms, which follow the steps of their usual descriptions. They
/// include nothing from daemon/, so they share no mistake with it. Each returns the misses of a cache of
/// `k` pages that starts empty.
namespace reference {

using Page = uint64_t;
using Trace = std::vector<Page>;

/// Pages in order, oldest first.
struct Queue {
  std::vector<Page> pages;

  size_t size() const { return pages.size(); }
  bool has(Page page) const { return std::ranges::find(pages, page) != pages.end(); }
  Page oldest() const { return pages.at(0); }
  void push(Page page) { pages.push_back(page); }

  /// Whether the page was there.
  bool remove(Page page) { return std::erase(pages, page) > 0; }

  Page pop() {
    const Page page = oldest();
    pages.erase(pages.begin());
    return page;
  }
};

inline uint64_t fifo(const Trace& trace, size_t k) {
  Queue cache;
  uint64_t misses = 0;
  for (const Page page : trace) {
    if (cache.has(page)) continue;
    ++misses;
    if (cache.size() == k) cache.pop();
    cache.push(page);
  }
  return misses;
}

/// With `next`, each access also fetches the following page, if that is missing, as the most recent.
inline uint64_t lru(const Trace& trace, size_t k, bool next = false) {
  Queue cache;
  uint64_t misses = 0;
  for (const Page page : trace) {
    if (!cache.remove(page)) ++misses;
    cache.push(page);
    if (cache.size() > k) cache.pop();
    if (next && !cache.has(page + 1)) cache.push(page + 1);
    if (cache.size() > k) cache.pop();
  }
  return misses;
}

/// Belady: evicts the page whose next use is furthest away.
inline uint64_t opt(const Trace& trace, size_t k) {
  std::map<Page, Trace::const_iterator> next_use;
  uint64_t misses = 0;
  for (auto now = trace.begin(); now != trace.end(); ++now) {
    if (!next_use.contains(*now)) {
      ++misses;
      const auto sooner = [](const auto& a, const auto& b) { return a.second < b.second; };
      if (next_use.size() == k) next_use.erase(std::ranges::max_element(next_use, sooner));
    }
    next_use[*now] = std::find(now + 1, trace.end(), *now);
  }
  return misses;
}

/// A hand goes round the frames, clearing reference bits until it finds one that is clear. A new page's is.
inline uint64_t clock(const Trace& trace, size_t k) {
  std::vector<Page> frames;
  std::vector<bool> referenced(k);
  size_t hand = 0;
  uint64_t misses = 0;
  for (const Page page : trace) {
    if (const auto found = std::ranges::find(frames, page); found != frames.end()) {
      referenced[found - frames.begin()] = true;
      continue;
    }
    ++misses;
    if (frames.size() < k) {
      frames.push_back(page);
      continue;
    }
    for (; referenced[hand]; hand = (hand + 1) % k) referenced[hand] = false;
    frames[hand] = page;
    hand = (hand + 1) % k;
  }
  return misses;
}

/// ARC (Megiddo and Modha), in its four cases and with its names.
inline uint64_t arc(const Trace& trace, size_t k) {
  Queue t1;
  Queue t2;
  Queue b1;
  Queue b2;
  double p = 0;
  const auto size = [](const Queue& queue) { return static_cast<double>(queue.size()); };
  const auto replace = [&](bool from_b2) {
    if (t1.size() > 0 && (size(t1) > p || (from_b2 && size(t1) == p))) {
      b1.push(t1.pop());
    } else {
      b2.push(t2.pop());
    }
  };
  uint64_t misses = 0;
  for (const Page page : trace) {
    if (t1.remove(page) || t2.remove(page)) {
      t2.push(page);
      continue;
    }
    ++misses;
    if (b1.has(page)) {
      p = std::min(p + std::max(size(b2) / size(b1), 1.0), static_cast<double>(k));
      replace(false);
      b1.remove(page);
      t2.push(page);
    } else if (b2.has(page)) {
      p = std::max(p - std::max(size(b1) / size(b2), 1.0), 0.0);
      replace(true);
      b2.remove(page);
      t2.push(page);
    } else {
      const size_t total = t1.size() + t2.size() + b1.size() + b2.size();
      if (t1.size() == k) {
        t1.pop();
      } else if (t1.size() + b1.size() == k) {
        b1.pop();
        replace(false);
      } else if (total >= k) {
        if (total == 2 * k) b2.pop();
        replace(false);
      }
      t1.push(page);
    }
  }
  return misses;
}

/// S3-FIFO (Yang et al.). Versions of it differ in details, and this one makes pagecast's choices: a miss
/// evicts exactly one page, so the main queue may exceed its share for a while; a promoted page's count
/// starts again; and a ghost is removed when its page returns.
inline uint64_t s3fifo(const Trace& trace, size_t k) {
  const size_t small_share = std::max<size_t>(k / 10, 1);
  Queue small;
  Queue main;
  Queue ghosts;
  std::map<Page, int> hits;
  const auto evict_from_small = [&] {
    while (small.size() > 0) {
      const Page page = small.pop();
      if (hits[page] < 2) {
        ghosts.push(page);
        return true;
      }
      hits[page] = 0;
      main.push(page);
    }
    return false;
  };
  const auto evict_from_main = [&] {
    for (Page page = main.pop(); hits[page] > 0; page = main.pop()) {
      --hits[page];
      main.push(page);
    }
  };
  uint64_t misses = 0;
  for (const Page page : trace) {
    if (small.has(page) || main.has(page)) {
      hits[page] = std::min(hits[page] + 1, 3);
      continue;
    }
    ++misses;
    const bool returned = ghosts.remove(page);
    if (small.size() + main.size() == k && (small.size() < small_share || !evict_from_small()))
      evict_from_main();
    if (ghosts.size() > k - small_share) ghosts.pop();
    (returned ? main : small).push(page);
    hits[page] = 0;
  }
  return misses;
}

/// LIRS (Jiang and Zhang), with its stack S, which has no limit here, and its queue Q. Requires k > 1.
inline uint64_t lirs(const Trace& trace, size_t k) {
  const size_t lir_share = k - std::max<size_t>(k / 100, 1);
  Queue s;
  Queue q;
  std::set<Page> lir;
  uint64_t misses = 0;
  for (const Page page : trace) {
    if (!lir.contains(page) && !q.remove(page)) {
      ++misses;
      if (lir.size() + q.size() == k) q.pop();
    }
    const bool was_in_stack = s.remove(page);
    s.push(page);
    if (was_in_stack || lir.size() < lir_share) {
      lir.insert(page);
    } else {
      q.push(page);
    }
    if (lir.size() > lir_share) {
      lir.erase(s.oldest());
      q.push(s.pop());
    }
    while (!lir.contains(s.oldest())) s.pop();
  }
  return misses;
}

}  // namespace reference
