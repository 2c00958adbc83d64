/* Reset and clock control, RM0090 section 7.3. */
#ifndef ZB_REGISTERS_RCC_H
#define ZB_REGISTERS_RCC_H

#include <stdint.h>

typedef struct {
    uint32_t CR, PLLCFGR, CFGR, CIR;
    uint32_t AHB1RSTR, AHB2RSTR, AHB3RSTR, reserved0;
    uint32_t APB1RSTR, APB2RSTR, reserved1[2];
    uint32_t AHB1ENR, AHB2ENR, AHB3ENR, reserved2;
    uint32_t APB1ENR, APB2ENR, reserved3[10];
    uint32_t BDCR, CSR;
} zb_rcc;

#define ZB_RCC ((volatile zb_rcc *)0x40023800u)

#define ZB_RCC_CR_HSEON (1u << 16)
#define ZB_RCC_CR_HSERDY (1u << 17)
#define ZB_RCC_CR_CSSON (1u << 19)
#define ZB_RCC_CR_PLLON (1u << 24)
#define ZB_RCC_CR_PLLRDY (1u << 25)
#define ZB_RCC_PLLCFGR_PLLM(n) ((n) << 0)
#define ZB_RCC_PLLCFGR_PLLN(n) ((n) << 6)
#define ZB_RCC_PLLCFGR_PLLP_DIV2 (0u << 16)
#define ZB_RCC_PLLCFGR_PLLSRC_HSE (1u << 22)
#define ZB_RCC_PLLCFGR_PLLQ(n) ((n) << 24)
#define ZB_RCC_CFGR_SW_PLL (2u << 0)
#define ZB_RCC_CFGR_SWS_MASK (3u << 2)
#define ZB_RCC_CFGR_SWS_PLL (2u << 2)
#define ZB_RCC_CFGR_PPRE1_DIV4 (5u << 10)
#define ZB_RCC_CFGR_PPRE2_DIV2 (4u << 13)
#define ZB_RCC_APB2RSTR_ADCRST (1u << 8)
#define ZB_RCC_AHB1ENR_GPIOAEN (1u << 0)
#define ZB_RCC_AHB1ENR_DMA1EN (1u << 21)
#define ZB_RCC_AHB1ENR_DMA2EN (1u << 22)
#define ZB_RCC_APB1ENR_TIM2EN (1u << 0)
#define ZB_RCC_APB1ENR_SPI2EN (1u << 14)
#define ZB_RCC_APB1ENR_CAN1EN (1u << 25)
#define ZB_RCC_APB1ENR_PWREN (1u << 28)
#define ZB_RCC_APB1ENR_DACEN (1u << 29)
#define ZB_RCC_APB2ENR_TIM8EN (1u << 1)
#define ZB_RCC_APB2ENR_USART1EN (1u << 4)
#define ZB_RCC_APB2ENR_ADC1EN (1u << 8)
#define ZB_RCC_APB2ENR_ADC2EN (1u << 9)
#define ZB_RCC_APB2ENR_ADC3EN (1u << 10)
#define ZB_RCC_CSR_RMVF (1u << 24)
#define ZB_RCC_CSR_BORRSTF (1u << 25)
#define ZB_RCC_CSR_PORRSTF (1u << 27)
#define ZB_RCC_CSR_WDGRSTF (1u << 29)

#endif
