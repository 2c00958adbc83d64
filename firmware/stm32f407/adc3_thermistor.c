/* ADC3 on a board without ranges: it converts the thermistor over and over. */
#include "drivers.h"

#ifndef ZB_PIN_HOLD

#define SAMPLE_480_CYCLES_SMPR1 0x07FFFFFFu
#define SAMPLE_480_CYCLES_SMPR2 0x3FFFFFFFu

void zb_adc3_init(void)
{
    zb_pin_analog(ZB_PIN_THERMISTOR);
}

void zb_adc3_restart(void)
{
    ZB_ADC3->SMPR1 = SAMPLE_480_CYCLES_SMPR1;
    ZB_ADC3->SMPR2 = SAMPLE_480_CYCLES_SMPR2;
    ZB_ADC3->SQR3 = zb_adc_channel(ZB_PIN_THERMISTOR);
    ZB_ADC3->CR2 = ZB_ADC_CR2_ADON | ZB_ADC_CR2_CONT;
    zb_delay_us(ZB_ADC_WAKE_US);
    ZB_ADC3->CR2 |= ZB_ADC_CR2_SWSTART;
    zb_delay_us(25); /* its first conversion */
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
