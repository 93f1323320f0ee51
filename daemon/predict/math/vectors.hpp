#pragma once

/// Chooses vector instructions at run time.
namespace pagecast {

/// Whether the processor has AVX2 and BMI2.
bool has_avx2();
/// Whether `vectorised` uses them. It starts as `has_avx2()`. A test may change it while no other thread runs
/// a model.
extern bool use_avx2;

#if defined(__x86_64__)
template <typename Work>
[[gnu::target("avx2,bmi2"), gnu::flatten]] auto with_avx2(const Work& work) {
  return work();
}
#endif

template <typename Work>
[[gnu::flatten]] auto without_avx2(const Work& work) {
  return work();
}

/// Runs a copy of `work` that is compiled for the instructions in use. It must not return Vector16.
template <typename Work>
auto vectorised(const Work& work) {
#if defined(__x86_64__)
  if (use_avx2) return with_avx2(work);
#endif
  return without_avx2(work);
}

}  // namespace pagecast
