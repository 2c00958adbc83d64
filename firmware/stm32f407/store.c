/* The settings' two sectors of flash. While one is erased or programmed the processor stalls, its
 * interrupts too, for up to half a second; the serial port's DMA goes on. */
#include "drivers.h"
#include "registers/flash.h"

#define FIRST_SECTOR 1u
#define SECTOR_WORDS 4096u
#define ERRORS                                                                                     \
    (ZB_FLASH_SR_OPERR | ZB_FLASH_SR_WRPERR | ZB_FLASH_SR_PGAERR | ZB_FLASH_SR_PGPERR |            \
     ZB_FLASH_SR_PGSERR)

extern volatile uint32_t zb_sectors[ZB_STORE_SECTORS][SECTOR_WORDS]; /* from stm32f407.ld */

/* Whole words need a supply of 2.7 V. */
static void begin(uint32_t operation)
{
    ZB_FLASH->KEYR = ZB_FLASH_KEYR_KEY_FIRST;
    ZB_FLASH->KEYR = ZB_FLASH_KEYR_KEY_SECOND;
    ZB_FLASH->SR = ERRORS;
    ZB_FLASH->CR = ZB_FLASH_CR_PSIZE_WORD | operation;
    zb_barrier();
}

static void end(void)
{
    zb_barrier();
    while (ZB_FLASH->SR & ZB_FLASH_SR_BSY) {
    }
    ZB_FLASH->CR = ZB_FLASH_CR_LOCK;
    /* A read-back must see the flash, not the data cache, which can only be emptied while off. */
    const uint32_t access = ZB_FLASH->ACR, uncached = access & ~ZB_FLASH_ACR_DCEN;
    ZB_FLASH->ACR = uncached;
    ZB_FLASH->ACR = uncached | ZB_FLASH_ACR_DCRST;
    ZB_FLASH->ACR = uncached;
    ZB_FLASH->ACR = access;
}

void zb_board_store_erase(zb_board *board, uint32_t sector)
{
    (void)board;
    begin(ZB_FLASH_CR_SER | ZB_FLASH_CR_SNB(FIRST_SECTOR + sector % ZB_STORE_SECTORS));
    ZB_FLASH->CR |= ZB_FLASH_CR_STRT;
    end();
}

void zb_board_store_program(zb_board *board, uint32_t sector, uint32_t index, uint32_t word)
{
    (void)board;
    begin(ZB_FLASH_CR_PG);
    zb_sectors[sector % ZB_STORE_SECTORS][index % SECTOR_WORDS] = word;
    end();
}

uint32_t zb_board_store_read(zb_board *board, uint32_t sector, uint32_t index)
{
    (void)board;
    return zb_sectors[sector % ZB_STORE_SECTORS][index % SECTOR_WORDS];
}
