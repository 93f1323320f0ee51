#include "base/vectors.hpp"

namespace pagecast {

Vectors best_vectors() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return Vectors::portable;
  const bool wide = __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
                    __builtin_cpu_supports("avx512bw");
  return wide ? Vectors::avx512 : Vectors::avx2;
#else
  return Vectors::portable;
#endif
}

Vectors vectors_in_use = best_vectors();

}  // namespace pagecast
