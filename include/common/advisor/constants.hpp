#pragma once

#include <cstddef>
#include <cstdint>

#include "common/clock.hpp"

/// What the advisor takes as given, because it cannot be measured or must be known before it is.
namespace pagecast::advisor {

// The kernel.

/// It may cut a piece of advice short at its readahead size, which is usually at least so many pages.
inline constexpr uint64_t kLongestFetch = 32;
/// It takes a read that skips so many pages to continue the one before.
inline constexpr uint64_t kSkipWithinARun = 1;
/// By so many pages into a forward run its readahead is at full size, and does better than advice. This is
/// what "a scan" means.
inline constexpr uint64_t kScanPages = 64;
/// Larger reads keep the device busy by themselves.
inline constexpr uint64_t kLargestRequest = 256;
/// The processor's time for one piece of advice that reaches the device.
inline constexpr Nanos kTimeToAdvise = 8 * kMicrosecond;

/// Whether a read that took so long may have waited for a device. One from the kernel's cache takes a
/// microsecond or two, and copies well over 2 GB a second.
constexpr bool is_wait(Nanos took, uint64_t bytes) {
  return took > 12 * kMicrosecond + static_cast<Nanos>(bytes / 2);
}

// First guesses at a device, which its first reads replace.

inline constexpr Nanos kFirstLatency = kMillisecond;
/// Even a hard disk and a small cloud volume transfer a page in this time.
inline constexpr Nanos kFirstPageTime = 40 * kMicrosecond;
/// The price of a read on advice. It is hopeful enough to be tried.
inline constexpr double kFirstPrice = 0.5;

// Pacing. As in LEDBAT, a window of reads grows until it adds a certain delay to the device's latency.

/// One read under way and one behind it, so that the device does not idle while the next is advised.
inline constexpr double kLeastWindow = 2;
/// Alone on a device, the window may add half the latency, or this, whichever is more. Virtual disks take a
/// burst far more cheaply than the same reads spread out.
inline constexpr Nanos kDelayWhenAlone = 1250 * kMicrosecond;
/// Beside others, all of them together may lose this share of one thread's time.
inline constexpr double kNeighboursLoss = 0.25;
/// However many they are, the window may add this share of the latency. Less would drown in the noise.
inline constexpr double kLeastDelay = 0.1;
/// The queue is drained once in so many latencies to measure the device without it, which costs about 2%.
inline constexpr int kLatenciesBetweenRests = 128;
/// From a read to the advice that follows from it: feeds are polled about so often.
inline constexpr Nanos kFeedDelay = 1500 * kMicrosecond;
/// No device needs more requests than this at once, and all that is ahead is wasted when a stream ends.
inline constexpr uint64_t kMostRequestsAhead = 1024;

// The managed cache, which reads into frames of its own.

/// It merges neighbouring pages into reads of up to this size. Devices split larger ones.
inline constexpr uint64_t kLargestRead = 512 << 10;
/// It stops prefetching while so much is waiting or under way. More would only hold frames.
inline constexpr uint64_t kMostBytesAhead = 8 << 20;
/// It looks at least so many accesses ahead, to find neighbours that can share a read.
inline constexpr uint64_t kLeastLead = 256;

// Prices, in stalls.

/// What a page costs that is fetched in vain, for the page that it pushes out: when memory is short, and
/// when it is not.
inline constexpr double kPollutionWhenShort = 1.0 / 16;
inline constexpr double kPollution = 1.0 / 64;
/// A guess needs this chance even on an idle device, whose limits may be nearer than they look.
inline constexpr double kLeastPrice = 0.2;
/// On a full device a guess that is right gains nothing, and one that is wrong loses a stall. At this chance
/// the loss is 3%, and the device goes on being measured.
inline constexpr double kHighestPrice = 0.97;
/// The price is measured over so many reads of the device, once advice is this share of them.
inline constexpr double kReadsToPrice = 512;
inline constexpr double kLeastShareToPrice = 0.05;
/// What advice adds to the waits of scans and of other programs is not seen, so what is seen counts for more.
inline constexpr double kUnseenWait = 1.5;
/// A stream's next read is usually under way before advice can come, so it must be likely to go on.
inline constexpr float kLeastChanceToFollow = 0.5F;
/// Readahead is switched once the other setting would have saved so many stalls, which no one burst does.
inline constexpr double kStallsToSwitch = 32;

// The first pass.

/// No device that is in working order takes longer over one small read.
inline constexpr Nanos kSlowestMiss = 20 * kMillisecond;
/// A region is filled once its misses have cost this share of the time that filling takes: where that delays
/// nobody, and at full speed.
inline constexpr double kRentToTrickle = 1.0 / 16;
inline constexpr double kRentToHurry = 0.3;
/// The same on a device that does one thing at a time, where the program all but stops meanwhile.
inline constexpr double kRentToHurryWhenSerial = 2;
/// A trickle may add this share to the latency of others' reads.
inline constexpr double kTrickleLoss = 0.04;
/// On the devices that are slow enough to matter, a read costs as much as about so many more pages. A profile
/// is fetched before its device is measured.
inline constexpr uint64_t kWidestGapInProfile = 8;
/// A folder is taken to have so many entries until it is listed.
inline constexpr uint64_t kEntriesInAFolder = 16;
/// This far ahead of a walk there are enough folders to fill any device's pipe, and enough files to merge.
inline constexpr uint64_t kMostEntriesAhead = 4096;

/// A piece that a scout submits in one call has at most so many requests that do not merge.
inline constexpr size_t kMostRequestsInAPiece = 4;

/// How many files are sorted and read together, after so many earlier ones. The first are wanted at once, and
/// later ones can wait to be merged.
constexpr size_t files_in_a_batch(size_t earlier) {
  return earlier < 24 ? 8 : earlier < 768 ? earlier / 3 : 256;
}

/// How many tasks a scout keeps under way at most. On a fast device the processor is the limit, and more
/// would only take it from the program.
constexpr size_t most_tasks(Nanos latency) { return static_cast<size_t>(2 + latency / (8 * kTimeToAdvise)); }

// Trust.

/// A predictor starts with the credit of so many guesses that came true.
inline constexpr float kGuessesOnCredit = 4;
/// Its record fades over so many reads, so that one which has lost all trust is tried again at a cost of
/// about 1%.
inline constexpr float kReadsToForget = 1024;

// Tables.

/// The history of orders takes this share of the memory, beyond the requests that it always has room for.
inline constexpr double kHistoryShare = 0.018;
inline constexpr size_t kShortestHistory = 1 << 19;
/// The catalog of files takes this share, beyond the bytes that it always has.
inline constexpr double kCatalogShare = 0.002;
inline constexpr uint64_t kSmallestCatalog = 32 << 20;
/// So many pages that were read last are taken to be resident, if that is no more than a quarter of the
/// memory. Advice for an older page that is still there costs only a system call.
inline constexpr uint32_t kRecentPages = 16384;

}  // namespace pagecast::advisor
