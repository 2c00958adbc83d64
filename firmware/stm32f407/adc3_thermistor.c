/* ADC3 on a board with no input for the pack's sensor: it converts the thermistor over and over. If
 * the guard has a voltage of its own, that follows each time as an injected conversion. */
#include "drivers.h"

#ifndef ZB_PIN_PACK_CURRENT

#define SAMPLE_480_CYCLES_SMPR1 0x07FFFFFFu
#define SAMPLE_480_CYCLES_SMPR2 0x3FFFFFFFu

void zb_adc3_init(void)
{
    zb_pin_analog(ZB_PIN_THERMISTOR);
#ifdef ZB_PIN_GUARD_VOLTAGE
    zb_pin_analog(ZB_PIN_GUARD_VOLTAGE);
#endif
}

void zb_adc3_restart(void)
{
    ZB_ADC3->SMPR1 = SAMPLE_480_CYCLES_SMPR1;
    ZB_ADC3->SMPR2 = SAMPLE_480_CYCLES_SMPR2;
    ZB_ADC3->SQR3 = zb_adc_channel(ZB_PIN_THERMISTOR);
#ifdef ZB_PIN_GUARD_VOLTAGE
    /* A sequence of one is taken from the last place, and its result goes to the first. */
    ZB_ADC3->JSQR = ZB_ADC_JSQR_JSQ4(zb_adc_channel(ZB_PIN_GUARD_VOLTAGE));
    ZB_ADC3->CR1 = ZB_ADC_CR1_JAUTO;
#endif
    ZB_ADC3->CR2 = ZB_ADC_CR2_ADON | ZB_ADC_CR2_CONT;
    zb_delay_us(ZB_ADC_WAKE_US);
    ZB_ADC3->CR2 |= ZB_ADC_CR2_SWSTART;
    zb_delay_us(25); /* its first conversion */
#ifdef ZB_PIN_GUARD_VOLTAGE
    zb_delay_us(25);
#endif
}

void zb_adc3_start(void)
{
}

void zb_adc3_stop(void)
{
}

const volatile uint32_t *zb_board_thermistor(zb_board *board)
{
    (void)board;
    return &ZB_ADC3->DR;
}

#endif
