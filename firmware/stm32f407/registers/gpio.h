/* General-purpose pins, RM0090 section 8.4. The fields are pin 0's. */
#ifndef ZB_REGISTERS_GPIO_H
#define ZB_REGISTERS_GPIO_H

#include <stdint.h>

typedef struct {
    uint32_t MODER, OTYPER, OSPEEDR, PUPDR, IDR, ODR, BSRR, LCKR, AFRL, AFRH;
} zb_gpio;

#define ZB_GPIOA ((volatile zb_gpio *)0x40020000u)
#define ZB_GPIOB ((volatile zb_gpio *)0x40020400u)

#define ZB_GPIO_MODER_MODER0_INPUT (0u << 0)
#define ZB_GPIO_MODER_MODER0_OUTPUT (1u << 0)
#define ZB_GPIO_MODER_MODER0_ALTERNATE (2u << 0)
#define ZB_GPIO_MODER_MODER0_ANALOG (3u << 0)
#define ZB_GPIO_OSPEEDR_OSPEEDR0_MEDIUM (1u << 0)
#define ZB_GPIO_PUPDR_PUPDR0_UP (1u << 0)
#define ZB_GPIO_PUPDR_PUPDR0_DOWN (2u << 0)
#define ZB_GPIO_BSRR_BS0 (1u << 0)
#define ZB_GPIO_BSRR_BR0 (1u << 16)

#endif
