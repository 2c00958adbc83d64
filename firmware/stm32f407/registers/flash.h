/* The flash interface, RM0090 section 3.9. */
#ifndef ZB_REGISTERS_FLASH_H
#define ZB_REGISTERS_FLASH_H

#include <stdint.h>

typedef struct {
    uint32_t ACR, KEYR, OPTKEYR, SR, CR;
} zb_flash;

#define ZB_FLASH ((volatile zb_flash *)0x40023C00u)

#define ZB_FLASH_ACR_LATENCY(n) ((n) << 0)
#define ZB_FLASH_ACR_ICEN (1u << 9)
#define ZB_FLASH_ACR_DCEN (1u << 10)
#define ZB_FLASH_ACR_DCRST (1u << 12)
#define ZB_FLASH_KEYR_KEY_FIRST (0x45670123u << 0)
#define ZB_FLASH_KEYR_KEY_SECOND (0xCDEF89ABu << 0)
#define ZB_FLASH_SR_OPERR (1u << 1)
#define ZB_FLASH_SR_WRPERR (1u << 4)
#define ZB_FLASH_SR_PGAERR (1u << 5)
#define ZB_FLASH_SR_PGPERR (1u << 6)
#define ZB_FLASH_SR_PGSERR (1u << 7)
#define ZB_FLASH_SR_BSY (1u << 16)
#define ZB_FLASH_CR_PG (1u << 0)
#define ZB_FLASH_CR_SER (1u << 1)
#define ZB_FLASH_CR_SNB(n) ((n) << 3)
#define ZB_FLASH_CR_PSIZE_WORD (2u << 8)
#define ZB_FLASH_CR_STRT (1u << 16)
#define ZB_FLASH_CR_LOCK (1u << 31)

#endif
