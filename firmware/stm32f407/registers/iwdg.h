/* The independent watchdog, RM0090 section 21.4. */
#ifndef ZB_REGISTERS_IWDG_H
#define ZB_REGISTERS_IWDG_H

#include <stdint.h>

typedef struct {
    uint32_t KR, PR, RLR, SR;
} zb_iwdg;

#define ZB_IWDG ((volatile zb_iwdg *)0x40003000u)

#define ZB_IWDG_KR_KEY_START (0xCCCCu << 0)
#define ZB_IWDG_KR_KEY_UNLOCK (0x5555u << 0)
#define ZB_IWDG_KR_KEY_FEED (0xAAAAu << 0)
#define ZB_IWDG_PR_PR_DIV8 (1u << 0)
#define ZB_IWDG_RLR_RL(n) ((n) << 0)

#endif
