/* The general-purpose timer TIM2, RM0090 section 18.4. */
#ifndef ZB_REGISTERS_TIM2_H
#define ZB_REGISTERS_TIM2_H

#include <stdint.h>

typedef struct {
    uint32_t CR1, CR2, SMCR, DIER, SR, EGR, CCMR1, CCMR2, CCER, CNT, PSC, ARR, reserved0;
    uint32_t CCR1, CCR2, CCR3, CCR4;
} zb_gptim;

#define ZB_TIM2 ((volatile zb_gptim *)0x40000000u)

#define ZB_GPTIM_CR1_CEN (1u << 0)
#define ZB_GPTIM_CR2_MMS_UPDATE (2u << 4)
#define ZB_GPTIM_EGR_UG (1u << 0)
#define ZB_GPTIM_CCMR2_OC3M_PWM1 (6u << 4)
#define ZB_GPTIM_CCER_CC3E (1u << 8)

#endif
