/* The advanced timer TIM8, RM0090 section 17.4. */
#ifndef ZB_REGISTERS_TIM_H
#define ZB_REGISTERS_TIM_H

#include <stdint.h>

typedef struct {
    uint32_t CR1, CR2, SMCR, DIER, SR, EGR, CCMR1, CCMR2, CCER, CNT, PSC, ARR, RCR;
    uint32_t CCR1, CCR2, CCR3, CCR4, BDTR;
} zb_tim;

#define ZB_TIM8 ((volatile zb_tim *)0x40010400u)

#define ZB_TIM_CR1_CEN (1u << 0)
#define ZB_TIM_CR2_MMS_UPDATE (2u << 4)
#define ZB_TIM_SMCR_SMS_TRIGGER (6u << 0)
#define ZB_TIM_SMCR_TS_ITR1 (1u << 4)
#define ZB_TIM_DIER_UDE (1u << 8)
#define ZB_TIM_EGR_UG (1u << 0)
#define ZB_TIM_CCMR1_OC1M_LOW (4u << 4)
#define ZB_TIM_CCMR1_OC1M_PWM2 (7u << 4)
#define ZB_TIM_CCMR2_OC3PE (1u << 3)
#define ZB_TIM_CCMR2_OC3M_LOW (4u << 4)
#define ZB_TIM_CCMR2_OC3M_PWM1 (6u << 4)
#define ZB_TIM_CCER_CC1E (1u << 0)
#define ZB_TIM_CCER_CC3E (1u << 8)
#define ZB_TIM_BDTR_MOE (1u << 15)

#endif
