/* The image has no C library. As built-ins, CMSIS-DSP's four-byte copies become single loads. */
#include <stddef.h>

#define memcpy __builtin_memcpy
#define memset __builtin_memset
