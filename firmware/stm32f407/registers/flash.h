/* The flash interface, RM0090 section 3.9. */
#ifndef ZB_REGISTERS_FLASH_H
#define ZB_REGISTERS_FLASH_H

#include <stdint.h>

typedef struct {
    uint32_t ACR;
} zb_flash;

#define ZB_FLASH ((volatile zb_flash *)0x40023C00u)

#define ZB_FLASH_ACR_LATENCY(n) ((n) << 0)
#define ZB_FLASH_ACR_ICEN (1u << 9)
#define ZB_FLASH_ACR_DCEN (1u << 10)

#endif
