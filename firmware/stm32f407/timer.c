/* TIM8 paces everything. Channel 1 rises once a period and triggers the ADCs. The update event,
 * thinned by the repetition counter, triggers the DACs through TRGO. */
#include "drivers.h"
#include "registers/rcc.h"
#include "registers/tim.h"

void zb_timer_init(void)
{
    zb_clock_enable(&ZB_RCC->APB2ENR, ZB_RCC_APB2ENR_TIM8EN);
    ZB_TIM8->CR2 = ZB_TIM_CR2_MMS_UPDATE;
    /* The ADCs see the channel only while its output is on, though no pin is given to it. */
    ZB_TIM8->CCER = ZB_TIM_CCER_CC1E;
    ZB_TIM8->BDTR = ZB_TIM_BDTR_MOE;
}

void zb_timer_load(uint32_t period_ticks, uint32_t adc_ticks, uint32_t periods_per_slot)
{
    ZB_TIM8->CCMR1 = ZB_TIM_CCMR1_OC1M_LOW; /* the last run may have stopped with it high */
    ZB_TIM8->ARR = period_ticks - 1u;
    ZB_TIM8->CCR1 = adc_ticks;
    ZB_TIM8->RCR = periods_per_slot - 1u;
    zb_timer_pulse(); /* clears the counter and loads the repetition counter */
    ZB_TIM8->CCMR1 = ZB_TIM_CCMR1_OC1M_PWM2;
}

void zb_timer_pulse(void)
{
    ZB_TIM8->EGR = ZB_TIM_EGR_UG;
    zb_delay_us(1); /* for the trigger to cross to APB1, and the DMA to answer */
}

void zb_timer_start(void)
{
    ZB_TIM8->CR1 = ZB_TIM_CR1_CEN;
}

void zb_timer_start_with_dither(void)
{
    ZB_TIM8->SMCR = ZB_TIM_SMCR_TS_ITR1; /* which is TIM2; chosen before the mode, as RM0090 asks */
    ZB_TIM8->SMCR = ZB_TIM_SMCR_TS_ITR1 | ZB_TIM_SMCR_SMS_TRIGGER;
}

void zb_timer_stop(void)
{
    ZB_TIM8->SMCR = 0;
    ZB_TIM8->CR1 = 0;
}
