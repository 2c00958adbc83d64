/* USART1, RM0090 section 30.6. */
#ifndef ZB_REGISTERS_USART_H
#define ZB_REGISTERS_USART_H

#include <stdint.h>

typedef struct {
    uint32_t SR, DR, BRR, CR1, CR2, CR3;
} zb_usart;

#define ZB_USART1 ((volatile zb_usart *)0x40011000u)

#define ZB_USART_CR1_RE (1u << 2)
#define ZB_USART_CR1_TE (1u << 3)
#define ZB_USART_CR1_UE (1u << 13)
#define ZB_USART_CR3_DMAR (1u << 6)
#define ZB_USART_CR3_DMAT (1u << 7)

#endif
