/* The ADCs, RM0090 section 13.13. */
#ifndef ZB_REGISTERS_ADC_H
#define ZB_REGISTERS_ADC_H

#include <stdint.h>

typedef struct {
    uint32_t SR, CR1, CR2, SMPR1, SMPR2, JOFR1, JOFR2, JOFR3, JOFR4, HTR, LTR, SQR1, SQR2, SQR3;
    uint32_t JSQR, JDR1, JDR2, JDR3, JDR4, DR;
} zb_adc;

typedef struct {
    uint32_t CSR, CCR, CDR;
} zb_adcs;

#define ZB_ADC1 ((volatile zb_adc *)0x40012000u)
#define ZB_ADC2 ((volatile zb_adc *)0x40012100u)
#define ZB_ADC3 ((volatile zb_adc *)0x40012200u)
#define ZB_ADCS ((volatile zb_adcs *)0x40012300u)

#define ZB_ADC_SR_AWD (1u << 0)
#define ZB_ADC_CR1_SCAN (1u << 8)
#define ZB_ADC_CR1_JAUTO (1u << 10)
#define ZB_ADC_CR1_AWDEN (1u << 23)
#define ZB_ADC_CR1_OVRIE (1u << 26)
#define ZB_ADC_CR2_ADON (1u << 0)
#define ZB_ADC_CR2_CONT (1u << 1)
#define ZB_ADC_CR2_DMA (1u << 8)
#define ZB_ADC_CR2_DDS (1u << 9)
#define ZB_ADC_CR2_EXTSEL_TIM8_CC1 (13u << 24)
#define ZB_ADC_CR2_EXTEN_RISING (1u << 28)
#define ZB_ADC_CR2_SWSTART (1u << 30)
#define ZB_ADC_JSQR_JSQ3(n) ((n) << 10)
#define ZB_ADC_JSQR_JSQ4(n) ((n) << 15)
#define ZB_ADC_JSQR_JL_TWO (1u << 20)
#define ZB_ADCS_CSR_AWD1 (1u << 0)
#define ZB_ADCS_CSR_AWD2 (1u << 8)
#define ZB_ADCS_CSR_AWD3 (1u << 16)
#define ZB_ADCS_CCR_MULT_DUAL_SIMULTANEOUS (6u << 0)
#define ZB_ADCS_CCR_DDS (1u << 13)
#define ZB_ADCS_CCR_DMA_PAIRS (2u << 14)
#define ZB_ADCS_CCR_ADCPRE_DIV4 (1u << 16)
#define ZB_ADCS_CCR_TSVREFE (1u << 23)

#endif
