/* Power control, RM0090 section 5.4. */
#ifndef ZB_REGISTERS_PWR_H
#define ZB_REGISTERS_PWR_H

#include <stdint.h>

typedef struct {
    uint32_t CR;
} zb_pwr;

#define ZB_PWR ((volatile zb_pwr *)0x40007000u)

#define ZB_PWR_CR_VOS (1u << 14)

#endif
