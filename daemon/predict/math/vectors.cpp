#include "predict/math/vectors.hpp"

namespace pagecast {

bool has_avx2() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
#else
  return false;
#endif
}

bool use_avx2 = has_avx2();

}  // namespace pagecast
