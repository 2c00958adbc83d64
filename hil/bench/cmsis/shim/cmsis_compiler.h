/* The few names of CMSIS-Core that CMSIS-DSP needs here. Each intrinsic is one instruction. */
#include <arm_acle.h>

#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __ASM __asm__
#define __WEAK __attribute__((weak))

#define __CLZ(x) __builtin_clz(x)
#define __SSAT(x, bits) __ssat(x, bits)
#define __SMLAD(x, y, sum) __smlad(x, y, sum)
#define __SMLALD(x, y, sum) __smlald(x, y, sum)
#define __SMUAD(x, y) __smuad(x, y)
#define __QADD(x, y) __qadd(x, y)
#define __QSUB(x, y) __qsub(x, y)
